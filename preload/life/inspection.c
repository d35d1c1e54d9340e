#include "preload/life/inspection.h"

#include "collectors/cycle/statistics.h"
#include "preload/output/answer.h"
#include "preload/settings/settings.h"
#include "stackscan/glibc/signals.h"
#include "stackscan/linux/proc.h"
#include "stackscan/stop/rehearsal.h"
#include "stackscan/stop/requests.h"

#include <sys/mman.h>
#include <sys/single_threaded.h>

static const char always = true;
const char *inspection_has_signal = &always;

static atomic_bool is_listening;
static struct snapshot snapshot = {.shared = {.limit = 1 << 20, .is_shared = true}};
static uint64_t answered; /* the request that the latest snapshot was for */

static struct {
    uintptr_t start;
    size_t size;
    unsigned failures, filters;
} sign;

static bool map_sign(uintptr_t start, size_t size)
{
    return !system_failed(
        system_call(SYS_mmap, start, size, PROT_NONE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1));
}

/* A command must never find none. So a new sign goes up first, and one that stays only changes its
 * end. */
static void show_sign(enum inspection_state state)
{
    unsigned number = state + sign.filters * INSPECTION_STATES;
    uintptr_t start = INSPECTION_SIGNS + (uintptr_t)number * INSPECTION_STRIDE;
    size_t size = (size_t)(1 + sign.failures % INSPECTION_MOST_PAGES) * INSPECTION_PAGE;
    if (start != sign.start) {
        bool is_up = map_sign(start, size);
        if (sign.start) system_call(SYS_munmap, sign.start, sign.size);
        sign.start = is_up ? start : 0;
    } else if (size < sign.size) {
        system_call(SYS_munmap, start + size, sign.size - size);
    } else if (size > sign.size && !map_sign(start + sign.size, size - sign.size)) {
        return;
    }
    sign.size = size;
}

static void refuse(void *reason)
{
    is_listening = false;
    show_sign(*(enum inspection_state *)reason);
    snapshot_release(&snapshot, true);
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

static void take_snapshot(const struct request_of_command *request)
{
    struct answer answer = {.request = request->number};
    struct cycle *cycle = &answer.cycle;
    if (!cycle_stop_for_snapshot(cycle)) {
        fail(cycle->obstacle);
        return;
    }
    threads_at(0)->context = request->context; /* as if another thread had stopped this one */
    bool has_child = memory_view_fork(&cycle->world, &snapshot, 0, answer_in_child, &answer);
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
    const struct request_of_command *request = argument;
    uint64_t number = request->number;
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
    obstacle ? fail(obstacle) : take_snapshot(request);
}

static void install_handler(void)
{
    if (is_listening && !system_is_confined && !world_is_borrowed()) threads_install_handler();
}

void inspection_take_signal_back(void)
{
    inspection_has_signal = &always;
    install_handler();
}

static void see_child_off(void *is_alone)
{
    snapshot_release(&snapshot, true);
    if (!*(bool *)is_alone) snapshot_hold_off();
}

/* glibc's posix_spawn leaves the signal ignored too. Among threads, libc and stops need it; there
 * the command asks a thread whose id an exec takes away. */
struct signal_action inspection_before_exec(void)
{
    struct signal_action ignore = {0}, aside = {0};
    if (!is_listening || system_is_confined || world_is_borrowed()) return aside;
    bool is_alone = __libc_single_threaded || tasks_count() == 1;
    *(sighandler_t *)&ignore.handler = SIG_IGN;
    if (is_alone) system_signal_action(STOP_SIGNAL, &ignore, &aside);
    if (!is_alone || snapshot.child) world_enter(see_child_off, &is_alone);
    return aside;
}

void inspection_after_exec(const struct signal_action *aside)
{
    if (aside->handler) system_signal_action(STOP_SIGNAL, aside, NULL);
}

void inspection_mind_stacks(void)
{
    if (!threads_use_alternate_stack) install_handler();
}

/* Before Linux 5.9 there is no count. */
static unsigned count_filters(void)
{
    uint64_t count = 1;
    if (!system_started_with_filter()) return 0;
    proc_read_field("/proc/self/status", "Seccomp_filters:", 10, &count);
    return count < INSPECTION_MOST_FILTERS ? count : INSPECTION_MOST_FILTERS;
}

void inspection_start(void)
{
    if (system_is_confined || sign.start) return; /* it has refused already */
    if (settings_mode()->has_no_heap) {
        show_sign(INSPECTION_OFF);
        return;
    }
    sign.filters = count_filters();
    requests_server = serve;
    if (__libc_single_threaded) inspection_has_signal = &__libc_single_threaded;
    is_listening = threads_install_handler();
    if (is_listening) show_sign(INSPECTION_READY);
}

void inspection_refuse(enum inspection_state reason)
{
    if (system_is_confined || world_is_borrowed()) return;
    if (!world_enter(refuse, &reason)) refuse(&reason);
}

void inspection_after_fork_in_child(void)
{
    snapshot_forget(&snapshot);
}
