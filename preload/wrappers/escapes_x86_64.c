/* A handler on a small alternate stack keeps stops out (stackscan/resume/handlers.h). A long jump
 * from it would let them in while the thread is still there, or never again. So the jump lands in
 * Houki, which sets the mask once the thread has left. */
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "stackscan/resume/call_site_x86_64.h"
#include "stackscan/resume/handlers.h"
#include "stackscan/stop/threads.h"

enum { SAVED_RBX = 0, SAVED_RSP = 6, SAVED_RIP = 7, ROTATION = 17 };

/* escape_landing, in jumps_x86_64.S, finds this in rbx. */
struct escape {
    long address, rbx;
    uint64_t mask;
};

/* As much of a jmp_buf as glibc reads when it has no mask to restore. Stack is scarce here. */
struct short_jump_buffer {
    __jmp_buf registers;
    long has_mask, shadow_stack[3];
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

static __attribute__((noinline)) bool leaves_such_a_handler(const struct __jmp_buf_tag *target)
{
    stack_t stack = {0};
    if (system_is_confined || !(system_mask_signals(SIG_BLOCK, 0) & SIGNAL_BIT(STOP_SIGNAL)))
        return false;
    system_call(SYS_sigaltstack, NULL, &stack);
    return unscramble(target->__jmpbuf[SAVED_RSP]) - (uintptr_t)stack.ss_sp >= stack.ss_size;
}

/* A write tracker may have to see this call. */
static void set_mask(const uint64_t *mask, uint64_t *previous)
{
    call_site_call_as_program(
        SYS_rt_sigprocmask, (long[]){SIG_SETMASK, (long)mask, (long)previous, sizeof *mask, 0, 0});
}

void escape_finish(const struct escape *escape)
{
    set_mask(&escape->mask, NULL);
}

/* With every signal blocked, nothing overwrites this frame before the landing has read it. */
static __attribute__((noinline)) void escape_by(jump *next, struct __jmp_buf_tag *target, int value)
{
    struct short_jump_buffer detour;
    struct escape escape = {unscramble(target->__jmpbuf[SAVED_RIP]), target->__jmpbuf[SAVED_RBX],
                            0};
    set_mask(&(uint64_t){UINT64_MAX}, &escape.mask);
    if (target->__mask_was_saved) escape.mask = *(const uint64_t *)&target->__saved_mask;
    escape.mask &= ~SIGNAL_BIT(STOP_SIGNAL);
    detour = *(const struct short_jump_buffer *)target;
    detour.has_mask = false;
    detour.registers[SAVED_RBX] = (long)&escape;
    detour.registers[SAVED_RIP] = scramble((uintptr_t)escape_landing);
    next((struct __jmp_buf_tag *)&detour, value);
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
