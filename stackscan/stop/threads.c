#include "stackscan/stop/threads.h"

#include "stackscan/linux/invariant.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/call_site_x86_64.h"
#include "stackscan/resume/handlers.h"
#include "stackscan/resume/resume.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/critical.h"
#include "stackscan/stop/rehearsal.h"
#include "stackscan/stop/requests.h"
#include "stackscan/stop/world.h"

#include <limits.h>
#include <string.h>

enum { MOST_THREADS = 1 << 22, BUCKETS = 1024, SENT_BY_HOUKI = 0x686f756b };

__thread struct critical critical;
atomic_bool threads_share_storage;

static struct region table = {.limit = MOST_THREADS * sizeof(struct thread)};
static size_t count;
static uint32_t buckets[BUCKETS]; /* an index plus one */
static uint32_t stop_number;
static int process_id;

static _Atomic uint32_t unanswered;
static _Atomic uint32_t main_released, others_released; /* the last stop that let them go */
static struct signal_action chained;

void threads_begin(void)
{
    if (!++stop_number) stop_number = 1;
    process_id = system_process_id();
    count = 0;
    memset(buckets, 0, sizeof buckets);
    atomic_store(&unanswered, 0);
}

size_t threads_count(void)
{
    return count;
}

struct thread *threads_at(size_t index)
{
    return (struct thread *)table.base + index;
}

struct thread *threads_find(int id)
{
    for (uint32_t link = buckets[id % BUCKETS]; link; link = threads_at(link - 1)->next_in_bucket)
        if (threads_at(link - 1)->id == id) return threads_at(link - 1);
    return NULL;
}

static uint64_t ticket_of(uint32_t stop, uint32_t detail)
{
    return (uint64_t)stop << 32 | detail;
}

struct thread *threads_add(int id)
{
    struct thread *thread = region_element(&table, count, sizeof *thread);
    if (!thread) return NULL;
    atomic_store(&thread->ticket, ticket_of(stop_number, THREAD_LISTED));
    thread->id = id;
    thread->postponed = NULL;
    thread->is_io_worker = false;
    thread->processor_time = 0;
    thread->next_in_bucket = buckets[id % BUCKETS];
    buckets[id % BUCKETS] = ++count;
    return thread;
}

enum thread_state thread_state(const struct thread *thread)
{
    return (uint32_t)atomic_load(&thread->ticket);
}

static bool change_state(struct thread *thread, uint32_t stop, uint32_t from, uint32_t to)
{
    uint64_t expected = ticket_of(stop, from);
    return atomic_compare_exchange_strong(&thread->ticket, &expected, ticket_of(stop, to));
}

bool thread_change_state(struct thread *thread, enum thread_state from, enum thread_state to)
{
    if (!change_state(thread, stop_number, from, to)) return false;
    if (from == THREAD_SIGNALLED) atomic_fetch_sub(&unanswered, 1);
    return true;
}

/* The signal is dressed as a timer's. The thread may call execve before it takes the signal, and
 * execve discards pending signals only if they came from a timer. Any other kind would reach the
 * new program before it has a handler, and kill it. */
static long send_stop(int id, uint64_t ticket)
{
    siginfo_t info = {.si_signo = STOP_SIGNAL, .si_code = SI_TIMER};
    info.si_timerid = SENT_BY_HOUKI;
    info.si_value.sival_ptr = (void *)ticket;
    return system_call(SYS_rt_tgsigqueueinfo, process_id, id, STOP_SIGNAL, &info);
}

bool thread_signal(struct thread *thread)
{
    thread->call = task_read_call(thread->id);
    atomic_fetch_add(&unanswered, 1);
    thread_change_state(thread, THREAD_LISTED, THREAD_SIGNALLED);
    long error = send_stop(thread->id, ticket_of(stop_number, thread - threads_at(0)));
    if (error == -ESRCH) thread_change_state(thread, THREAD_SIGNALLED, THREAD_GONE);
    return !error || error == -ESRCH;
}

void *critical_catch_up(void *result)
{
    critical.has_postponed = false;
    uint64_t ticket = __atomic_exchange_n(&critical.postponed_stop, 0, __ATOMIC_SEQ_CST);
    int signal = __atomic_exchange_n(&critical.postponed_signal, 0, __ATOMIC_SEQ_CST);
    if (ticket) send_stop(system_thread_id(), ticket);
    if (signal) system_call(SYS_tgkill, system_process_id(), system_thread_id(), signal);
    requests_catch_up();
    return result;
}

/* Publishes this thread's registers, and sleeps until the stop is over. As soon as `unanswered` has
 * been lowered, the stop may end and the next may reuse this thread's entry. So all that is needed
 * from the entry is read before that. */
static void park(uint64_t ticket, const ucontext_t *context, struct task_call *seen)
{
    uint32_t stop = ticket >> 32;
    struct thread *thread = threads_at((uint32_t)ticket);
    if (!change_state(thread, stop, THREAD_SIGNALLED, THREAD_ARRIVING)) return;
    INVARIANT(thread->id == system_thread_id() && atomic_load(&unanswered));
    *seen = thread->call;
    thread->context = context;
    thread->thread_pointer = machine_thread_pointer();
    _Atomic uint32_t *released = thread->id == process_id ? &main_released : &others_released;
    change_state(thread, stop, THREAD_ARRIVING, THREAD_STOPPED);
    if (atomic_fetch_sub(&unanswered, 1) == 1) system_wake(&unanswered, 1);

    for (uint32_t last; (int32_t)((last = atomic_load(released)) - stop) < 0;)
        system_wait(released, last, 0);
}

/* Whether `critical` is this thread's own. A thread that was made by a bare clone may still be
 * using the thread-local variables of the thread that made it, whose flags say nothing about this
 * one. */
static bool has_own_storage(void)
{
    if (!critical.owner || critical.owner == system_thread_id()) return true;
    threads_share_storage = true;
    return false;
}

static void on_stop_signal(int number, siginfo_t *info, void *context)
{
    if (rehearsal_takes_signal(context)) return;
    bool is_request = requests_include(info);
    if (is_request && !requests_suit_this_thread()) return;
    if (!is_request && (info->si_code != SI_TIMER || info->si_timerid != SENT_BY_HOUKI)) {
        bool was_trapped = thread_calls_are_trapped;
        thread_calls_are_trapped = false;
        if (system_action_has_handler(&chained)) chained.handler(number, info, context);
        thread_calls_are_trapped = was_trapped;
        resume_after_handler(context, true);
        return;
    }
    uint64_t ticket = (uintptr_t)info->si_value.sival_ptr, interrupted_at = system_now();
    struct task_call seen = {0};
    if (thread_hooks) thread_hooks->on_entry(machine_stack_pointer(context));
    long detoured = call_site_leave_detour(context);
    if (is_request) {
        seen = requests_seen_call(info, context);
        if (!world_is_borrowed() && has_own_storage()) requests_take(info, context);
    } else if (has_own_storage() && critical.is_inside) {
        threads_at((uint32_t)ticket)->postponed = &critical.postponed_stop;
        critical.postponed_stop = ticket;
        critical.has_postponed = true;
    } else {
        park(ticket, context, &seen);
    }
    if (detoured >= 0) seen = resume_known_call(context, detoured);
    resume_after_stop(context, &seen, interrupted_at);
}

_Atomic unsigned threads_alternate_stack_count;
atomic_bool threads_use_alternate_stack;

static bool is_handled_on_alternate_stack(int number)
{
    struct signal_action action = {0};
    system_signal_action(number, NULL, &action);
    return system_action_has_handler(&action) && action.flags & SA_ONSTACK;
}

/* Programs register alternate stacks that are too small, shared or long freed, and never find out
 * because no handler uses them. But some runtimes' stacks have no room for a handler at all, and
 * Erlang's have live data right below. Those give their threads alternate stacks, and put even the
 * handlers of everyday signals there. Go is known by the one for SIGURG. */
bool threads_need_alternate_stack(void)
{
    static const int everyday[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    unsigned handled = 0;
    for (size_t i = 0; threads_alternate_stack_count > 1 && i < sizeof everyday / sizeof(int); i++)
        handled += is_handled_on_alternate_stack(everyday[i]);
    return handled > 1 || is_handled_on_alternate_stack(SIGURG);
}

bool threads_install_handler(void)
{
    struct signal_action current = {0};
    struct signal_action ours = {on_stop_signal,
                                 SA_SIGINFO | SA_RESTART | SIGNAL_HAS_RESTORER |
                                     (threads_need_alternate_stack() ? SA_ONSTACK : 0),
                                 machine_signal_return, UINT64_MAX};
    if (system_signal_action(STOP_SIGNAL, NULL, &current)) return false;
    if (current.handler != on_stop_signal) chained = current;
    threads_use_alternate_stack = ours.flags & SA_ONSTACK;
    if (current.handler == on_stop_signal && current.flags == ours.flags) return true;
    return !system_signal_action(STOP_SIGNAL, &ours, NULL);
}

bool threads_await(uint64_t timeout)
{
    uint32_t left = atomic_load(&unanswered);
    if (left) system_wait(&unanswered, left, timeout);
    return !atomic_load(&unanswered);
}

static uint64_t pending_signals(void)
{
    uint64_t pending = 0;
    system_call(SYS_rt_sigpending, &pending, sizeof pending);
    return pending;
}

/* The kernel offers a signal for the process to the main thread first, and programs rely on that.
 * One that arrived during the stop goes to whichever thread wakes first, so main gets a head start.
 */
static void let_main_take_signals(const struct thread *main_thread)
{
    enum { TRIES = 200 };
    uint64_t blocked = *(const uint64_t *)&main_thread->context->uc_sigmask;
    uint64_t offered = pending_signals() & ~blocked;
    atomic_store(&main_released, stop_number);
    system_wake(&main_released, 1);
    for (int try = 0; try < TRIES && offered && offered & pending_signals(); try++)
        system_sleep(20 * MICROSECOND);
}

/* The same head start when it is the main thread that stopped the others. It has its signals
 * blocked until it leaves the world, so the others would wake first and take the process's pending
 * signals. So it takes them from the process's queue now, and puts them in its own. A signal is
 * left alone if main's own queue has one of that number already, since moving it would change their
 * order. */
static void keep_signals_for_main(const struct thread *self)
{
    enum { MOST_KEPT = 32 };
    siginfo_t kept[MOST_KEPT] = {0};
    uint64_t wanted = ~(*(const uint64_t *)&self->context->uc_sigmask | SIGNAL_BIT(STOP_SIGNAL));
    if (!(wanted & pending_signals())) return;
    wanted &= ~task_read_status(self->id).pending_signals;
    int kept_count = 0;
    while (kept_count < MOST_KEPT && system_call(SYS_rt_sigtimedwait, &wanted, &kept[kept_count],
                                                 &(struct timespec){0}, sizeof wanted) > 0)
        kept_count++;
    for (int i = 0; i < kept_count; i++)
        system_call(SYS_rt_tgsigqueueinfo, process_id, self->id, kept[i].si_signo, &kept[i]);
}

void threads_release(bool were_all_stopped)
{
    for (size_t i = 0; i < count; i++)
        thread_change_state(threads_at(i), THREAD_SIGNALLED, THREAD_LISTED);
    while (!threads_await(MILLISECOND)) continue; /* only for those that are arriving */
    for (size_t i = 0; i < count; i++)
        INVARIANT(thread_state(threads_at(i)) != THREAD_SIGNALLED &&
                  thread_state(threads_at(i)) != THREAD_ARRIVING);

    if (count > 1 && were_all_stopped && system_action_has_handler(&chained))
        handlers_watch_again(chained.restorer);
    const struct thread *main_thread = threads_find(process_id);
    if (main_thread && count > 1 && thread_state(main_thread) == THREAD_STOPPED) {
        if (main_thread != threads_at(0))
            let_main_take_signals(main_thread);
        else if (were_all_stopped) /* it opens a file */
            keep_signals_for_main(main_thread);
    }
    atomic_store(&main_released, stop_number);
    atomic_store(&others_released, stop_number);
    if (count > 1) system_wake(&others_released, INT_MAX);
}
