#include "stackscan/stop/faults.h"

#include "stackscan/linux/system.h"

enum { FAULT_SIGNALS = 2, MOST_GUARDS = 16 };
static const int numbers[FAULT_SIGNALS] = {SIGSEGV, SIGBUS};

static siginfo_t sent[FAULT_SIGNALS]; /* by kill, and so meant for the program */

/* The threads under a guard share their thread-local storage, so each is known by its stack. */
struct guard {
    void *escape[5];
};

static struct guard *_Atomic guards[MOST_GUARDS];

static struct guard *innermost_guard(const void *frame)
{
    struct guard *nearest = NULL;
    for (int i = 0; i < MOST_GUARDS; i++) {
        struct guard *guard = guards[i];
        if ((uintptr_t)guard > (uintptr_t)frame && (!nearest || guard < nearest)) nearest = guard;
    }
    return nearest;
}

static void on_fault(int number, siginfo_t *info, void *context)
{
    if (info->si_code > 0) __builtin_longjmp(innermost_guard(context)->escape, 1);
    sent[number == SIGBUS] = *info;
}

__attribute__((noinline)) static bool attempt(struct guard *guard, void (*work)(void *),
                                              void *argument)
{
    if (__builtin_setjmp(guard->escape)) return false;
    work(argument);
    return true;
}

bool faults_guard(void (*work)(void *argument), void *argument)
{
    struct guard guard;
    int index = 0;
    while (!atomic_compare_exchange_strong(&guards[index], &(struct guard *){NULL}, &guard))
        index++;
    bool has_finished = attempt(&guard, work, argument);
    guards[index] = NULL;
    return has_finished;
}

void faults_send_again(const siginfo_t *info)
{
    int process = system_process_id();
    if (info->si_code == SI_TKILL)
        system_call(SYS_rt_tgsigqueueinfo, process, system_thread_id(), info->si_signo, info);
    else if (system_call(SYS_rt_sigqueueinfo, process, info->si_signo, info))
        system_call(SYS_kill, process, info->si_signo);
}

bool faults_catch(const struct world *world, void (*work)(void *argument), void *argument)
{
    (void)world;
    struct signal_action net = {on_fault, SA_SIGINFO | SIGNAL_HAS_RESTORER, machine_signal_return,
                                0};
    struct signal_action programs[FAULT_SIGNALS];
    for (int i = 0; i < FAULT_SIGNALS; i++) system_signal_action(numbers[i], &net, &programs[i]);
    uint64_t mask = system_mask_signals(SIG_UNBLOCK, SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS));
    uint32_t key_rights = machine_open_protection_keys();

    bool has_finished = faults_guard(work, argument);

    machine_restore_protection_keys(key_rights);
    system_mask_signals(SIG_SETMASK, mask);
    for (int i = 0; i < FAULT_SIGNALS; i++) {
        system_signal_action(numbers[i], &programs[i], NULL);
        if (sent[i].si_signo) faults_send_again(&sent[i]);
        sent[i].si_signo = 0;
    }
    return has_finished;
}
