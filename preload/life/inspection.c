#include "preload/life/inspection.h"

#include "collectors/cycle/statistics.h"
#include "preload/fallback/fallback.h"
#include "preload/output/answer.h"
#include "preload/settings/settings.h"
#include "stackscan/glibc/signals.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/rehearsal.h"

#include <sys/mman.h>
#include <sys/single_threaded.h>

_Static_assert((int)INSPECTION_SIGNAL == (int)STOP_SIGNAL, "requests come to the stop handler");

static const char always = true, never = false;
const char *inspection_has_signal = &always;

static atomic_bool is_listening;
static struct snapshot snapshot = {.shared = {.limit = 1 << 20, .is_shared = true}};
static uint64_t answered; /* the request that the latest snapshot was for */

static struct {
    uintptr_t start;
    size_t size;
    unsigned failures;
} sign;

/* The new sign goes up first, so that a command never finds none. */
static void show_sign(enum inspection_state state)
{
    unsigned number = state | (system_started_with_filter() ? INSPECTION_BORN_FILTERED : 0);
    uintptr_t start = INSPECTION_SIGNS + (uintptr_t)number * INSPECTION_STRIDE;
    size_t size = (size_t)(1 + sign.failures % INSPECTION_MOST_PAGES) * INSPECTION_PAGE;
    if (start == sign.start) system_call(SYS_munmap, sign.start, sign.size);
    long mapped =
        system_call(SYS_mmap, start, size, PROT_NONE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1);
    if (sign.start && start != sign.start) system_call(SYS_munmap, sign.start, sign.size);
    sign.start = system_failed(mapped) ? 0 : mapped;
    sign.size = size;
}

static void refuse(void *reason)
{
    is_listening = false;
    show_sign(*(enum inspection_state *)reason);
    inspection_end_child();
}

static void fail(enum obstacle obstacle)
{
    sign.failures++;
    if (obstacle == OBSTACLE_UNKNOWN_LIBC)
        refuse(&(enum inspection_state){INSPECTION_UNKNOWN_LIBC});
    else
        show_sign(obstacle == OBSTACLE_THREAD_NOT_STOPPED ? INSPECTION_THREAD_NOT_STOPPED
                  : obstacle == OBSTACLE_NO_PROC          ? INSPECTION_NO_PROC
                                                          : INSPECTION_NO_CHILD);
}

struct request {
    bool asks;
    struct answer answer;
};

static void take_snapshot(struct answer *answer)
{
    struct cycle *cycle = &answer->cycle;
    if (!cycle_stop_for_snapshot(cycle)) {
        fail(cycle->obstacle);
        return;
    }
    bool has_child = memory_view_fork(&cycle->world, &snapshot, 0, answer_in_child, answer);
    cycle_resume_after_snapshot(cycle);
    statistics_record(cycle);
    if (!has_child) fail(OBSTACLE_NO_MEMORY);
}

static bool is_fresh(uint64_t request)
{
    struct timespec now = {0};
    system_call(SYS_clock_gettime, CLOCK_REALTIME, &now);
    return now.tv_sec <= (time_t)(request / SECOND) + INSPECTION_PATIENCE;
}

/* A child that fails has often learnt which mappings a fork leaves out, so that the next succeeds.
 * The rehearsal comes first, as this thread's own system call has to be resumed in any case. */
static void serve(void *argument)
{
    static uint64_t retried;
    struct request *request = argument;
    uint64_t number = request->answer.request;
    enum obstacle obstacle = rehearsal_run();
    if (snapshot.shared.size) {
        enum snapshot_state state = snapshot_poll(&snapshot);
        if (state == SNAPSHOT_WORKING || !snapshot_release(&snapshot, false)) return;
        if (state == SNAPSHOT_FAILED && answered == number && request->asks) {
            if (retried == number) obstacle = OBSTACLE_NO_MEMORY;
            retried = number;
            answered = 0;
        }
    }
    if (!request->asks || number == answered || !is_listening || !is_fresh(number)) return;
    answered = number;
    obstacle ? fail(obstacle) : take_snapshot(&request->answer);
}

/* No other signal may be handled meanwhile: returning from it would make the kernel forget how much
 * of this thread's sleep is left. A child could not use an arena that was interrupted. */
static void on_request(const siginfo_t *info, const ucontext_t *context)
{
    struct request request = {info->si_timerid == INSPECTION_ASK,
                              {.request = (uintptr_t)info->si_value.sival_ptr, .context = context}};
    if (fallback_is_interrupted()) return;
    int saved_errno = errno;
    thread_hold_in_handler(false);
    world_enter_unless_busy(serve, &request);
    thread_release_in_handler();
    errno = saved_errno;
}

static void install_handler(void)
{
    if (is_listening && !system_is_confined && !world_is_borrowed()) threads_install_handler();
}

void inspection_take_signal_back(void)
{
    inspection_has_signal = __libc_single_threaded ? &__libc_single_threaded : &always;
    install_handler();
}

/* glibc's posix_spawn leaves the signal ignored too. With threads, libc and stops need it; there
 * the command asks a thread whose id an exec takes away. */
void inspection_before_exec(void)
{
    if (!is_listening || !__libc_single_threaded || system_is_confined || world_is_borrowed())
        return;
    struct signal_action ignore = {0};
    *(sighandler_t *)&ignore.handler = SIG_IGN;
    system_signal_action(STOP_SIGNAL, &ignore, NULL);
    inspection_has_signal = &never;
}

void inspection_mind_stacks(void)
{
    if (!threads_use_alternate_stack) install_handler();
}

void inspection_start(void)
{
    if (settings_mode()->has_no_heap || system_is_confined || sign.start) {
        if (!sign.start && !system_is_confined) show_sign(INSPECTION_OFF);
        return;
    }
    threads_on_request = on_request;
    if (__libc_single_threaded) inspection_has_signal = &__libc_single_threaded;
    is_listening = threads_install_handler();
    if (is_listening) show_sign(INSPECTION_READY);
}

void inspection_refuse(enum inspection_state reason)
{
    if (system_is_confined || world_is_borrowed()) return;
    if (!world_enter(refuse, &reason)) refuse(&reason);
}

bool inspection_has_child(void)
{
    return snapshot.child;
}

void inspection_end_child(void)
{
    snapshot_release(&snapshot, true);
}

void inspection_after_fork_in_child(void)
{
    snapshot_forget(&snapshot);
}
