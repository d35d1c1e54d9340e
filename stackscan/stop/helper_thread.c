#include "stackscan/stop/helper_thread.h"

#include "stackscan/glibc/definitions.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/world.h"

#include <pthread.h>
#include <sys/prctl.h>

enum { STACK_SIZE = 256 << 10 };
enum { ABSENT, WANTED, UNWANTED };
#define PATIENCE (2 * SECOND)
#define NAP (50 * MICROSECOND)
#define BETWEEN_LOOKS (100 * MILLISECOND)

static _Atomic unsigned *thread_count;
static atomic_bool watches_for_end;

/* The lower half counts the helpers, and the upper half the changes to that. */
static _Atomic uint64_t census;
#define CHANGE ((uint64_t)1 << 32)

void helper_thread_prepare(void)
{
    thread_count = definition_in(definitions_libc(), "__nptl_nthreads");
}

static bool change_state(struct helper_thread *helper, int from, int to)
{
    return atomic_compare_exchange_strong(&helper->state, &from, to);
}

int helper_threads_count(void)
{
    return (int)(uint32_t)census;
}

int helper_threads_count_others(void)
{
    uint64_t before = census;
    bool has_main_ended = tasks_main_has_ended();
    int count = tasks_count();
    return count < 0 || census != before ? -1 : count - (int)(uint32_t)before - has_main_ended;
}

void helper_threads_watch_for_end(void)
{
    watches_for_end = true;
}

static void rest(struct helper_thread *helper, uint32_t wakings, uint64_t time)
{
    if (watches_for_end && !system_is_confined) {
        if (!helper_threads_count_others()) {
            census += CHANGE - 1;
            system_call(SYS_exit, 0);
        }
        if (time > BETWEEN_LOOKS) time = BETWEEN_LOOKS;
    }
    system_wait(&helper->wakings, wakings, time == HELPER_UNTIL_WOKEN ? 0 : time);
}

/* glibc ends the process when its count of threads falls to zero, so a helper is not on it. */
static void *run(void *argument)
{
    struct helper_thread *helper = argument;
    helper->id = system_thread_id();
    system_call(SYS_prctl, PR_SET_NAME, "houki");
    pthread_detach(pthread_self());
    census += CHANGE + 1;
    for (uint32_t wakings = helper->wakings; !change_state(helper, UNWANTED, ABSENT);
         wakings = helper->wakings) {
        uint64_t time = helper->step();
        if (time) rest(helper, wakings, time);
    }
    census += CHANGE - 1;
    atomic_fetch_add(thread_count, 1);
    return NULL;
}

/* The stack also holds the program's thread-local variables, which may need more than that. */
static bool create(struct helper_thread *helper)
{
    pthread_t thread;
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_SIZE);
    int error = pthread_create(&thread, &small, run, helper);
    pthread_attr_destroy(&small);
    return !error || (error == EINVAL && !pthread_create(&thread, NULL, run, helper));
}

bool helper_thread_start(struct helper_thread *helper)
{
    if (!thread_count || helper->state == UNWANTED) return false;
    helper->id = 0;
    helper->state = WANTED;
    uint64_t mask = thread_hold_signals();
    bool is_created = create(helper);
    if (is_created) atomic_fetch_sub(thread_count, 1);
    if (!is_created) helper->state = ABSENT;
    thread_release_signals(mask);
    return is_created;
}

void helper_thread_wake(struct helper_thread *helper)
{
    helper->wakings++;
    system_wake(&helper->wakings, 1);
}

static void do_nothing(void *unused)
{
    (void)unused;
}

static bool exists(int id)
{
    return id && !system_call(SYS_tgkill, system_process_id(), id, 0);
}

/* A stop of the helper's has used a thread too. A caller that cannot enter the world may hold it.
 */
enum helper_dismissal helper_thread_dismiss(struct helper_thread *helper)
{
    if (helper->state != WANTED || !world_enter(do_nothing, NULL) ||
        !change_state(helper, WANTED, UNWANTED))
        return HELPER_UNCHANGED;
    helper_thread_wake(helper);
    uint64_t deadline = system_now() + PATIENCE;
    while ((!helper->id || exists(helper->id)) && system_now() < deadline) system_sleep(NAP);
    for (int scout = world_last_scout(); exists(scout) && system_now() < deadline;)
        system_sleep(NAP);
    return !helper->id || exists(helper->id) ? HELPER_STUCK : HELPER_GONE;
}

void helper_thread_forget(struct helper_thread *helper)
{
    helper->state = ABSENT;
    census = 0;
}
