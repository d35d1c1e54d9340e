#include "stackscan/stop/roll_call.h"

#include "stackscan/linux/system.h"
#include "stackscan/resume/call_site_x86_64.h"
#include "stackscan/stop/threads.h"

/* How long to wait for a thread that is merely slow, and for one that has the signal blocked, as
 * glibc does while a thread starts, ends or spawns a process. One that has it blocked but is kept
 * waiting for a processor is merely slow. */
#define PATIENCE (2 * SECOND)
#define PATIENCE_WHILE_BLOCKED (200 * MILLISECOND)
#define PATIENCE_WHILE_BLOCKED_RUNNING (50 * MILLISECOND) /* of its own processor time */
#define PATIENCE_WHILE_BLOCKED_ASLEEP MILLISECOND
#define PATIENCE_WITH_UNKNOWN_CALL (20 * MILLISECOND)

static const struct roll_call ALL_PRESENT = {OBSTACLE_NONE, false};
static const struct roll_call MISSING = {OBSTACLE_THREAD_NOT_STOPPED, false};
static const struct roll_call MAYBE_WAITING = {OBSTACLE_THREAD_NOT_STOPPED, true};

/* The thread that made the last stop fail. While it has not taken that signal there is no point in
 * disturbing the others, and more signals would only pile up. If it was asleep, it is worth waiting
 * for at first, since whoever it waits for runs again. */
static int straggler;
static const volatile uint64_t *straggler_note;
static uint64_t straggler_awaited_until;

/* Signals would pile up on those too, so from then on each thread is looked at before it gets one.
 */
static bool has_met_io_worker;

struct listing {
    int scout;
    bool has_caller, is_out_of_memory;
};

static void list_thread(int id, const char *name, int folder, void *context)
{
    (void)name, (void)folder;
    struct listing *listing = context;
    if (id == listing->scout) return;
    struct thread *thread = threads_find(id);
    if (thread == threads_at(0)) listing->has_caller = true;
    if (thread) thread_change_state(thread, THREAD_GONE, THREAD_LISTED); /* its id was reused */
    if (!thread && !threads_add(id)) listing->is_out_of_memory = true;
}

static bool has_ended(struct task_status status)
{
    return !status.state || status.state == 'Z' || status.state == 'X';
}

/* For a thread that sleeps with the stop signal blocked. If it waits for one of the program's
 * threads, which are parked, it will never answer, and the stop had better end at once. If it
 * sleeps in Houki's code it waits for one of Houki's locks, which no parked thread holds, so it
 * will answer soon. */
static bool may_wait_for_the_program(const struct thread *thread, uint64_t waited)
{
    uintptr_t counter = task_read_call(thread->id).program_counter;
    if (!counter) return waited > PATIENCE_WITH_UNKNOWN_CALL;
    return counter < (uintptr_t)call_site_own_code || counter >= (uintptr_t)call_site_own_code_end;
}

static bool pass_over_if_io_worker(struct thread *thread, struct task_status status,
                                   enum thread_state state)
{
    thread->is_io_worker = status.is_io_worker && thread_change_state(thread, state, THREAD_ZOMBIE);
    has_met_io_worker |= thread->is_io_worker;
    return thread->is_io_worker;
}

static bool is_denied_a_processor(struct thread *thread, struct task_status status)
{
    uint64_t used = status.state == 'R' ? task_processor_time(thread->id) : UINT64_MAX;
    if (used == UINT64_MAX) return false;
    if (!thread->processor_time) thread->processor_time = used + 1;
    return used < thread->processor_time + PATIENCE_WHILE_BLOCKED_RUNNING;
}

static struct roll_call check_on(struct thread *thread, uint64_t waited)
{
    struct task_status status = task_read_status(thread->id);
    if (has_ended(status)) {
        thread_change_state(thread, THREAD_SIGNALLED, status.state ? THREAD_ZOMBIE : THREAD_GONE);
        return ALL_PRESENT;
    }
    if (thread_state(thread) != THREAD_SIGNALLED) return ALL_PRESENT;
    if (pass_over_if_io_worker(thread, status, THREAD_SIGNALLED)) return ALL_PRESENT;

    bool is_blocking = status.blocked_signals & status.pending_signals & SIGNAL_BIT(STOP_SIGNAL);
    bool is_stuck = is_blocking && status.state == 'S' && waited > PATIENCE_WHILE_BLOCKED_ASLEEP &&
                    may_wait_for_the_program(thread, waited);
    bool is_slow = !is_blocking || is_denied_a_processor(thread, status);
    if (!is_stuck && waited < (is_slow ? PATIENCE : PATIENCE_WHILE_BLOCKED)) return ALL_PRESENT;
    straggler = thread->id;
    straggler_note = thread->postponed;
    straggler_awaited_until = is_stuck ? system_now() + PATIENCE_WHILE_BLOCKED : 0;
    return is_stuck ? MAYBE_WAITING : MISSING;
}

static struct roll_call await_answers(uint64_t began)
{
    enum { CHECKS_PER_ROUND = 16 }; /* reading a status takes time from the threads awaited */
    for (uint64_t nap = 100 * MICROSECOND; !threads_await(nap);) {
        uint64_t waited = system_now() - began;
        for (size_t i = 0, checks = 0; i < threads_count() && checks < CHECKS_PER_ROUND; i++) {
            if (thread_state(threads_at(i)) != THREAD_SIGNALLED) continue;
            struct roll_call result = check_on(threads_at(i), waited);
            if (result.obstacle) return result;
            checks++;
        }
        if (nap < MILLISECOND) nap *= 2;
    }
    return ALL_PRESENT;
}

/* The main thread goes last, so that it takes the process's signals for as long as any thread can.
 * Once it has ended, signals to it would stay queued for good. */
static struct roll_call stop_listed(bool main_thread)
{
    int process = system_process_id();
    uint64_t began = system_now();
    for (size_t i = 0; i < threads_count(); i++) {
        struct thread *thread = threads_at(i);
        if (thread_state(thread) != THREAD_LISTED || (thread->id == process) != main_thread)
            continue;
        if (has_met_io_worker &&
            pass_over_if_io_worker(thread, task_read_status(thread->id), THREAD_LISTED))
            continue;
        if (main_thread && has_ended(task_read_status(process)))
            thread_change_state(thread, THREAD_LISTED, THREAD_ZOMBIE);
        else if (!thread_signal(thread))
            return MISSING;
    }
    return await_answers(began);
}

/* A listing of /proc can miss a thread while others come and go, so it is checked against the
 * kernel's count of threads. That count includes zombies. One that vanished just before a new
 * thread began would leave the count unchanged, so a zombie counts only if it is still there
 * afterwards. */
static bool is_everyone_accounted_for(int scout)
{
    int expected = tasks_count(), found = scout ? 1 : 0;
    for (size_t i = 0; i < threads_count(); i++) {
        struct thread *thread = threads_at(i);
        if (thread_state(thread) == THREAD_ZOMBIE && !task_read_status(thread->id).state)
            thread_change_state(thread, THREAD_ZOMBIE, THREAD_GONE);
        found += thread_state(thread) == THREAD_STOPPED || thread_state(thread) == THREAD_ZOMBIE;
    }
    return found == expected;
}

static struct roll_call check_on_straggler(void)
{
    if (!straggler || straggler == threads_at(0)->id) return ALL_PRESENT;
    struct task_status status = task_read_status(straggler);
    bool has_put_off =
        straggler_note && system_can_read((const void *)straggler_note) && *straggler_note;
    if (!has_ended(status) && (has_put_off || status.pending_signals & SIGNAL_BIT(STOP_SIGNAL)))
        return system_now() < straggler_awaited_until ? MAYBE_WAITING : MISSING;
    straggler = 0;
    return ALL_PRESENT;
}

struct roll_call roll_call_take(int scout)
{
    struct roll_call result = check_on_straggler();
    if (result.obstacle) return result;
    if (!threads_install_handler()) return MISSING;

    for (uint64_t began = system_now(); system_now() - began < PATIENCE;) {
        struct listing listing = {.scout = scout};
        int error = tasks_each(list_thread, &listing);
        if (error) return (struct roll_call){obstacle_from_proc(error), false};
        if (listing.is_out_of_memory) return (struct roll_call){OBSTACLE_NO_MEMORY, false};
        /* The ids in a /proc from another namespace are not ones that can be signalled. */
        if (!listing.has_caller && !tasks_are_in_own_namespace())
            return (struct roll_call){OBSTACLE_NO_PROC, false};

        result = stop_listed(false);
        if (!result.obstacle) result = stop_listed(true);
        if (result.obstacle || is_everyone_accounted_for(scout)) return result;
    }
    return MISSING;
}
