/* A handler on a small alternate stack keeps stops out (stackscan/handlers.h). A long jump from it
 * would let them in while the thread is still there, or never again. So the jump lands in Houki,
 * which sets the mask once the thread has left. */
#include "preload/export.h"
#include "preload/next.h"
#include "stackscan/handlers.h"
#include "stackscan/threads.h"

enum { SAVED_RBX = 0, SAVED_RSP = 6, SAVED_RIP = 7, ROTATION = 17 };

/* escape_landing, in jumps_x86_64.S, finds this in rbx. */
struct escape {
    long address, rbx;
    sigset_t mask;
};

typedef void jump(struct __jmp_buf_tag *target, int value);

void escape_landing(void);
void escape_finish(const struct escape *escape);

static uintptr_t pointer_guard(void)
{
    return ((const uintptr_t *)machine_thread_pointer())[6];
}

static long scramble(uintptr_t word)
{
    word ^= pointer_guard();
    return (long)(word << ROTATION | word >> (64 - ROTATION));
}

static long unscramble(uintptr_t word)
{
    return (long)((word >> ROTATION | word << (64 - ROTATION)) ^ pointer_guard());
}

static bool leaves_such_a_handler(const struct __jmp_buf_tag *target)
{
    stack_t stack = {0};
    if (system_is_confined || !(system_mask_signals(SIG_BLOCK, 0) & SIGNAL_BIT(STOP_SIGNAL)))
        return false;
    system_call(SYS_sigaltstack, NULL, &stack);
    return unscramble(target->__jmpbuf[SAVED_RSP]) - (uintptr_t)stack.ss_sp >= stack.ss_size;
}

/* glibc leaves the stop signal out of any mask that it sets. */
void escape_finish(const struct escape *escape)
{
    pthread_sigmask(SIG_SETMASK, &escape->mask, NULL);
}

/* With every signal blocked, nothing overwrites this frame before the landing has read it. */
static __attribute__((noinline)) void escape_by(jump *next, struct __jmp_buf_tag *target, int value)
{
    struct __jmp_buf_tag detour = *target;
    struct escape escape = {.address = unscramble(target->__jmpbuf[SAVED_RIP]),
                            .rbx = target->__jmpbuf[SAVED_RBX]};
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &escape.mask);
    if (target->__mask_was_saved) escape.mask = target->__saved_mask;
    detour.__mask_was_saved = false;
    detour.__jmpbuf[SAVED_RBX] = (long)&escape;
    detour.__jmpbuf[SAVED_RIP] = scramble((uintptr_t)escape_landing);
    next(&detour, value);
}

static _Noreturn void jump_by(jump *next, struct __jmp_buf_tag *target, int value)
{
    if (handlers_spare_a_stack() && leaves_such_a_handler(target)) escape_by(next, target, value);
    next(target, value);
    __builtin_unreachable();
}

#define WRAP(name)                              \
    EXPORT void name(jmp_buf target, int value) \
    {                                           \
        jump_by(NEXT(name), target, value);     \
    }

WRAP(longjmp)
WRAP(_longjmp)
WRAP(siglongjmp)
WRAP(__longjmp_chk)
