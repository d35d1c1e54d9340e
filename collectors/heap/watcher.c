#include "collectors/heap/watcher.h"

#include "collectors/heap/central.h"
#include "stackscan/stop/critical.h"

#include <errno.h>
#include <pthread.h>
#include <sys/mman.h>

static watcher_hook *(*find_hook)(void);

/* One at a time, under the heap's lock. Its thread goes on to whatever falls due meanwhile. */
static struct departure under_way;
static __thread bool is_telling;

void watcher_start(watcher_hook *(*find)(void))
{
    find_hook = find;
}

watcher_hook *watcher_find(void)
{
    return find_hook ? find_hook() : NULL;
}

/* Ends this thread's departure, if it has one, and begins the next, if it may. */
static struct unit_run next_run(bool *has_given)
{
    critical_enter();
    struct heap_locked locked = central_lock();
    struct unit_run run = {0};
    if (is_telling) *has_given |= units_end_departure(under_way);
    if (is_telling || !under_way.run.count) {
        under_way = units_begin_departure();
        run = under_way.run;
    }
    is_telling = run.count;
    central_unlock(locked);
    critical_leave();
    return run;
}

bool watcher_tell(void)
{
    watcher_hook *hook = watcher_find();
    if (!hook || critical.is_inside || is_telling) return false;

    /* The hook may reach a cancellation point, and free is none. */
    int saved_errno = errno, cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    bool has_given = false;
    for (struct unit_run run; (run = next_run(&has_given)).count;)
        hook(heap.base + (size_t)run.first * UNIT, (size_t)run.count * UNIT, MADV_DONTNEED);
    pthread_setcancelstate(cancel_state, NULL);
    errno = saved_errno;
    return has_given;
}

void watcher_after_fork_in_child(void)
{
    if (is_telling || !under_way.run.count) return;
    units_abandon_departure(under_way);
    under_way = (struct departure){0};
}
