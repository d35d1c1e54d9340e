#include "stackscan/stop/rehearsal.h"

#include "stackscan/glibc/cancellation.h"
#include "stackscan/glibc/definitions.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/call_site_x86_64.h"
#include "stackscan/resume/shared_sites.h"
#include "stackscan/stop/threads.h"

#include <asm/prctl.h>
#include <gnu/libc-version.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <string.h>
#include <sys/single_threaded.h>

enum { STACK = 64 << 10, DESCRIPTOR = 8 << 10 };

#define NAP (10 * MILLISECOND)
#define PATIENCE (2 * SECOND)

/* What the signal found. */
struct sample {
    long decoded; /* the number that the code gives, or -1 */
    uintptr_t address;
    uintptr_t stack[SHARED_SITE_DEPTH];
};

static struct region memory = {.limit = 1 << 30};
static _Atomic uintptr_t thread_pointer; /* the rehearsing thread's, while there is one */
static _Atomic unsigned signals_taken;
static atomic_bool is_called_off;
static struct sample last;

static _Atomic enum { FOR_NONE, FOR_ONE_THREAD, FOR_MANY } done;
static enum obstacle outcome;

bool rehearsal_takes_signal(const ucontext_t *context)
{
    if (!thread_pointer || machine_thread_pointer() != thread_pointer) return false;
    if (call_site_just_returned(context) && call_site_value(context) == -EINTR) {
        last.decoded = call_site_number(context);
        last.address = machine_program_counter(context);
        memcpy(last.stack, (const void *)machine_stack_pointer(context), sizeof last.stack);
    }
    signals_taken++;
    return true;
}

/* Each of these blocks in the system call that it is named for, and tells whether that was cut
 * short. The program may have replaced the functions, so they are looked up in libc. */

#define IN_LIBC(name) ((typeof(&(name)))definition_in(definitions_libc(), #name))

static bool block_in_poll(void)
{
    return IN_LIBC(poll)(NULL, 0, NAP / MILLISECOND) && errno == EINTR;
}

static bool block_in_ppoll(void)
{
    return IN_LIBC(ppoll)(NULL, 0, &(struct timespec){0, NAP}, NULL) && errno == EINTR;
}

static bool block_in_clock_nanosleep(void)
{
    return IN_LIBC(clock_nanosleep)(CLOCK_MONOTONIC, 0, &(struct timespec){0, NAP}, NULL) == EINTR;
}

static bool block_in_futex(void)
{
    sem_t never_posted;
    struct timespec until = system_timespec(system_now() + NAP);
    IN_LIBC(sem_init)(&never_posted, 0, 0);
    return IN_LIBC(sem_clockwait)(&never_posted, CLOCK_MONOTONIC, &until) && errno == EINTR;
}

struct trial {
    long number;
    bool (*block)(void);
};

/* glibc has one way into the kernel for functions that only set errno, and one for those that look
 * at the result. Two calls with different numbers show where each way keeps the number. */
static const struct trial ways[][2] = {
    {{SYS_poll, block_in_poll}, {SYS_ppoll, block_in_ppoll}},
    {{SYS_clock_nanosleep, block_in_clock_nanosleep}, {SYS_futex, block_in_futex}},
};

static bool take_sample(const struct trial *trial, struct sample *sample)
{
    last = (struct sample){.decoded = -1};
    system_mask_signals(SIG_SETMASK, ~SIGNAL_BIT(STOP_SIGNAL));
    bool was_interrupted = false;
    while (!was_interrupted && !is_called_off) was_interrupted = trial->block();
    system_mask_signals(SIG_SETMASK, UINT64_MAX);
    *sample = last;
    return was_interrupted;
}

/* The number that a stop would take the call to have. */
static long number_of(const struct sample *sample)
{
    long shared = shared_site_number(sample->address, sample->stack);
    return shared >= 0 ? shared : sample->decoded;
}

static bool is_return_into_libc(uintptr_t word)
{
    enum { CALL = 0xe8, CALL_LENGTH = 5 };
    const struct link_map *libc = definitions_libc();
    const uint8_t *call = (const uint8_t *)word - CALL_LENGTH;
    return word > libc->l_addr && word < (uintptr_t)libc->l_ld && system_can_read(call) &&
           *call == CALL;
}

static void learn_site(const struct trial *trials, const struct sample *samples,
                       bool is_cancellable)
{
    const uintptr_t *first = samples[0].stack, *second = samples[1].stack;
    if (!samples[0].address || samples[0].address != samples[1].address) return;
    uintptr_t caller = first[0] == second[0] && is_return_into_libc(first[0]) ? first[0] : 0;
    for (size_t at = 0; at < SHARED_SITE_DEPTH; at++) {
        if ((int)first[at] != trials[0].number || (int)second[at] != trials[1].number) continue;
        shared_sites_add((struct shared_site){samples[0].address, caller, at, is_cancellable});
        return;
    }
}

static bool are_numbers_right(const struct trial *trials, const struct sample *samples)
{
    return number_of(&samples[0]) == trials[0].number && number_of(&samples[1]) == trials[1].number;
}

static enum obstacle try_way(const struct trial *trials, bool is_cancellable)
{
    struct sample samples[2];
    if (!take_sample(&trials[0], &samples[0]) || !take_sample(&trials[1], &samples[1]))
        return OBSTACLE_THREAD_NOT_STOPPED;
    if (!are_numbers_right(trials, samples)) learn_site(trials, samples, is_cancellable);
    return are_numbers_right(trials, samples) ? OBSTACLE_NONE : OBSTACLE_UNKNOWN_LIBC;
}

/* Places that are met with cancellation disabled come first, so any new one after is cancellable.
 * A libc whose functions each make their own call has nothing to be learnt. */
static enum obstacle try_all_ways(void)
{
    struct sample first;
    if (take_sample(ways[0], &first) && first.decoded == ways[0]->number) return OBSTACLE_NONE;
    if (!cancellation_find_flags()) return OBSTACLE_UNKNOWN_LIBC;
    for (int is_cancellable = 0; is_cancellable <= 1; is_cancellable++) {
        pthread_setcancelstate(is_cancellable ? PTHREAD_CANCEL_ENABLE : PTHREAD_CANCEL_DISABLE,
                               NULL);
        for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
            enum obstacle obstacle = try_way(ways[i], is_cancellable);
            if (obstacle) return obstacle;
        }
    }
    return OBSTACLE_NONE;
}

static void rehearse(void *result)
{
    if (!system_call(SYS_arch_prctl, ARCH_SET_FS, thread_pointer))
        *(_Atomic enum obstacle *)result = try_all_ways();
}

/* The functions write to errno and to the thread's descriptor, and would act on a cancellation. So
 * the thread gets blank ones, above its stack. Only the descriptor's header is copied, in which the
 * first and third words point to the descriptor itself. */
static bool make_thread_memory(void)
{
    enum { HEADER = 64 };
    size_t below = round_up(machine_thread_pointer() - (uintptr_t)&errno, MACHINE_PAGE);
    if (below > memory.limit || !region_grow(&memory, STACK + below + DESCRIPTOR)) return false;
    uintptr_t *descriptor = (uintptr_t *)(memory.base + STACK + below);
    memcpy(descriptor, (const void *)machine_thread_pointer(), HEADER);
    thread_pointer = descriptor[0] = descriptor[2] = (uintptr_t)descriptor;
    return true;
}

/* Until it has ended. A signal is sent when the last was taken, so that they do not pile up. It is
 * one that glibc's handler would ignore. */
static void keep_interrupting(int thread)
{
    siginfo_t info = {.si_signo = STOP_SIGNAL, .si_code = SI_TIMER};
    int process = system_process_id();
    uint64_t began = system_now();
    for (unsigned sent = 0; system_call(SYS_tgkill, process, thread, 0) != -ESRCH;) {
        system_sleep(10 * MICROSECOND);
        if (system_now() - began > PATIENCE) is_called_off = true;
        if (sent > signals_taken || is_called_off) continue;
        sent++;
        if (system_call(SYS_rt_tgsigqueueinfo, process, thread, STOP_SIGNAL, &info))
            is_called_off = true;
    }
}

/* For when there can be no rehearsal, as at the limit of processes. */
static bool is_known_to_share_no_site(void)
{
    return strverscmp(gnu_get_libc_version(), "2.41") < 0;
}

static enum obstacle hold_rehearsal(void)
{
    _Atomic enum obstacle result = OBSTACLE_THREAD_NOT_STOPPED;
    signals_taken = 0;
    is_called_off = false;
    if (definitions_libc() && threads_install_handler() && make_thread_memory()) {
        uint64_t mask = system_mask_signals(SIG_BLOCK, UINT64_MAX);
        long thread =
            machine_clone(SYSTEM_BARE_THREAD, memory.base + STACK, rehearse, (void *)&result);
        if (thread > 0) keep_interrupting((int)thread);
        system_mask_signals(SIG_SETMASK, mask);
    }
    thread_pointer = 0;
    region_shrink(&memory, 0);
    return result == OBSTACLE_THREAD_NOT_STOPPED && is_known_to_share_no_site() ? OBSTACLE_NONE
                                                                                : result;
}

bool rehearsal_is_needed(void)
{
    return done < (__libc_single_threaded ? FOR_ONE_THREAD : FOR_MANY);
}

/* The program may make its first thread meanwhile. glibc then replaces the handler too. */
enum obstacle rehearsal_run(void)
{
    while (rehearsal_is_needed()) {
        bool was_single_threaded = __libc_single_threaded;
        outcome = hold_rehearsal();
        if (outcome == OBSTACLE_THREAD_NOT_STOPPED) break;
        done = was_single_threaded ? FOR_ONE_THREAD : FOR_MANY;
    }
    return outcome;
}
