#include "tests/support/pretence.h"

#include "stackscan/linux/system.h"
#include "tests/support/suite.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>

/* As the sixth argument, this takes a call past the filter. */
enum { PASSWORD = 0x7265616c, MOST_CALLS = 512 };

static pretence_answer *answers[MOST_CALLS];

static void on_call(int signal, siginfo_t *info, void *context)
{
    (void)signal;
    greg_t *saved = ((ucontext_t *)context)->uc_mcontext.gregs;
    long arguments[] = {saved[REG_RDI], saved[REG_RSI], saved[REG_RDX], saved[REG_R10],
                        saved[REG_R8]};
    saved[REG_RAX] = answers[info->si_syscall](arguments);
}

void pretend(int number, pretence_answer *answer)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[5])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PASSWORD, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    answers[number] = answer;
    struct sigaction action = {.sa_sigaction = on_call, .sa_flags = SA_SIGINFO | SA_NODEFER};
    ck_assert(!sigaction(SIGSYS, &action, NULL) && !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    ck_assert(
        !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules}));
}

long pretence_pass_on(int number, const long *arguments)
{
    return system_call(number, arguments[0], arguments[1], arguments[2], arguments[3], arguments[4],
                       PASSWORD);
}

static const char *replaced_part, *replacement;

static long open_other(long *arguments)
{
    if (strstr((const char *)arguments[1], replaced_part)) arguments[1] = (long)replacement;
    return pretence_pass_on(SYS_openat, arguments);
}

void pretend_file(const char *part, const char *other)
{
    replaced_part = part;
    replacement = other;
    pretend(SYS_openat, open_other);
}
