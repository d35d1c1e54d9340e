#include "collectors/dirty/dispatch.h"

#include "collectors/dirty/call_effects.h"
#include "collectors/dirty/protection.h"
#include "stackscan/linux/invariant.h"
#include "stackscan/linux/lock.h"
#include "stackscan/linux/region.h"
#include "stackscan/resume/call_site_x86_64.h"
#include "stackscan/resume/thread_hooks.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

enum { STACK_SIZE = 512 << 10 };

static __thread struct {
    bool is_armed;
    uint64_t hidden;       /* those of DISPATCH_SIGNALS that the program has blocked */
    stack_t program_stack; /* its own alternate stack */
    char *stack;           /* Houki's */
} self;

/* The program's handlers run on these stacks, so they are ordinary mappings, and roots. */
struct lent_stack {
    char *start; /* NULL for an unused entry */
    int thread;
};

static _Atomic unsigned armed_count;

static struct lock lock;
static struct region stacks = {.limit = 64 << 20};
static size_t stack_count;

static struct lent_stack *stack_at(size_t index)
{
    return (struct lent_stack *)stacks.base + index;
}

static char *borrow_stack(void)
{
    long start = system_call(SYS_mmap, NULL, STACK_SIZE, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1);
    if (system_failed(start)) return NULL;
    system_call(SYS_mprotect, start, MACHINE_PAGE, PROT_NONE);
    lock_acquire(&lock);
    struct lent_stack *entry = region_element(&stacks, stack_count, sizeof *entry);
    if (entry) *entry = (struct lent_stack){(char *)start, system_thread_id()}, stack_count++;
    lock_release(&lock);
    return (char *)start;
}

static void give_back(struct lent_stack *entry)
{
    system_call(SYS_munmap, entry->start, STACK_SIZE);
    *entry = *stack_at(--stack_count);
}

static void free_stacks_of_ended_threads(void)
{
    for (size_t i = stack_count; i--;)
        if (!threads_find(stack_at(i)->thread)) give_back(stack_at(i));
}

static bool set_dispatch(bool is_on)
{
    uintptr_t start = (uintptr_t)call_site_own_code, end = (uintptr_t)call_site_own_code_end;
    if (!is_on) return !system_call(SYS_prctl, PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_OFF);
    return !system_call(SYS_prctl, PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, start,
                        end - start, &thread_calls_are_trapped);
}

/* A signal frame saves the alternate stack's size along with the real mask. So the hidden signals
 * are written into that size, and come back with the rest when a handler returns. */
static stack_t own_stack(void)
{
    size_t code =
        (self.hidden & SIGNAL_BIT(SIGSEGV) ? 1 : 0) | (self.hidden & SIGNAL_BIT(SIGSYS) ? 2 : 0);
    return (stack_t){self.stack, 0, STACK_SIZE - 16 * code};
}

static uint64_t hidden_in(const stack_t *stack)
{
    size_t code = (STACK_SIZE - stack->ss_size) / 16;
    return (code & 1 ? SIGNAL_BIT(SIGSEGV) : 0) | (code & 2 ? SIGNAL_BIT(SIGSYS) : 0);
}

static bool is_on_own_stack(uintptr_t pointer)
{
    return self.stack && pointer - (uintptr_t)self.stack < STACK_SIZE;
}

/* After exec, a signal frame describes "no alternate stack" by a size of 0 without SS_DISABLE,
 * which sigaltstack would refuse when the stack is put back. */
static void note_program_stack(const stack_t *stack)
{
    self.program_stack = *stack;
    if (!stack->ss_size) self.program_stack.ss_flags = SS_DISABLE;
}

/* Gives the calling thread Houki's alternate stack, and starts trapping its calls. The program's
 * own alternate stack is remembered, from the signal frame if there is one: a stack with
 * SS_AUTODISARM looks absent to sigaltstack while a handler runs. */
static bool arm(const struct thread_resumption *resumption)
{
    INVARIANT(!self.is_armed && signals_are_held());
    if (!self.stack && !(self.stack = borrow_stack())) return false;
    self.hidden = *resumption->mask & DISPATCH_SIGNALS;
    stack_t found = {0};
    system_call(SYS_sigaltstack, NULL, &found);
    if (found.ss_sp != self.stack)
        note_program_stack(resumption->stack ? resumption->stack : &found);
    long error = system_call(SYS_sigaltstack, (stack_t[]){own_stack()}, NULL);
    self.hidden = 0;
    if (error) return false;
    self.is_armed = set_dispatch(true);
    armed_count += self.is_armed;
    return self.is_armed;
}

static void disarm(struct thread_resumption *resumption)
{
    INVARIANT(self.is_armed && armed_count && !protection_is_on());
    thread_calls_are_trapped = self.is_armed = false;
    set_dispatch(false);
    *resumption->mask |= self.hidden;
    self.hidden = 0;
    /* Houki's stack stays while the thread is on it, because __longjmp_chk asks. */
    if (system_call(SYS_sigaltstack, &self.program_stack, NULL))
        machine_force_alternate_stack((stack_t[]){own_stack()});
    if (resumption->stack) *resumption->stack = self.program_stack;
    armed_count--;
}

/* One of the program's handlers is returning, through a frame that was made before it ran. If the
 * thread was armed then, the frame names Houki's stack, whose size tells which signals the program
 * had blocked. If it was not, the frame names the program's own stack, which arming may have
 * missed: one with SS_AUTODISARM looks absent while its handler runs. */
static void read_old_frame(struct thread_resumption *resumption)
{
    if (self.stack && resumption->stack->ss_sp == self.stack)
        *resumption->mask |= hidden_in(resumption->stack);
    else if (self.is_armed)
        note_program_stack(resumption->stack);
    self.hidden = 0;
}

/* Arms or disarms the calling thread, to match whether the heap is protected now. The alternate
 * stack is normally changed by writing it into the frame, but sigreturn ignores that when the frame
 * itself lies on the alternate stack. It then has to be forced. */
static void on_resume(struct thread_resumption *resumption)
{
    bool is_frame_there = is_on_own_stack((uintptr_t)resumption);
    if (resumption->is_old_frame) read_old_frame(resumption);
    if (self.stack && resumption->stack && resumption->stack->ss_sp == self.stack)
        *resumption->stack = self.program_stack;
    protection_allow_for_stack(resumption->stack_pointer);
    if (protection_is_on() && !self.is_armed && !arm(resumption)) protection_end();
    if (!protection_is_on()) {
        if (self.is_armed) disarm(resumption);
        if (is_frame_there && resumption->stack && !is_on_own_stack(resumption->stack_pointer))
            machine_force_alternate_stack(resumption->stack);
        return;
    }
    protection_pin_block(machine_thread_pointer());
    *resumption->mask = dispatch_set_program_mask(*resumption->mask | self.hidden);
    thread_calls_are_trapped = true;
    if (resumption->stack) *resumption->stack = own_stack();
    if (is_frame_there) machine_force_alternate_stack((stack_t[]){own_stack()});
}

static void on_call(long number, const long *arguments, struct thread_resumption *resumption)
{
    if (self.is_armed && !call_effects_allow(number, arguments)) protection_end();
    if (self.is_armed && !protection_is_on()) disarm(resumption);
}

uint64_t dispatch_program_mask(uint64_t real)
{
    return real | self.hidden;
}

uint64_t dispatch_set_program_mask(uint64_t wanted)
{
    if (!self.is_armed) return wanted;
    self.hidden = wanted & DISPATCH_SIGNALS;
    return wanted & ~DISPATCH_SIGNALS;
}

bool dispatch_start(void)
{
    static const struct thread_hooks hooks = {protection_allow_for_stack, on_resume, on_call};
    if (set_dispatch(true) && set_dispatch(false)) thread_hooks = &hooks;
    return thread_hooks;
}

/* In the lowest word that can be written, which only a handler that overflows the stack reaches. */
static ucontext_t **spent_frame_of(char *stack)
{
    return (ucontext_t **)(stack + MACHINE_PAGE);
}

/* The kernel clears uc_link in each frame that it makes, and never reads it. */
void dispatch_note_spent_frame(ucontext_t *context)
{
    if (!is_on_own_stack((uintptr_t)context) || is_on_own_stack(machine_stack_pointer(context)))
        return;
    context->uc_link = context;
    *spent_frame_of(self.stack) = context;
}

/* Such a frame was the outermost. If no other has taken its place, nothing on the stack is live. */
void dispatch_wipe_spent_frames(void)
{
    enum { HANDLERS_FRAMES = 2048 };
    for (size_t i = 0; i < stack_count; i++) {
        char *stack = stack_at(i)->start;
        const ucontext_t *frame = *spent_frame_of(stack);
        size_t below_top = stack + STACK_SIZE - (const char *)frame;
        if (below_top < sizeof *frame || below_top > STACK_SIZE / 2 || frame->uc_link != frame)
            continue;
        char *lowest = (char *)frame - HANDLERS_FRAMES;
        memset(lowest, 0, stack + STACK_SIZE - lowest);
    }
}

void dispatch_prepare(const struct world *world)
{
    free_stacks_of_ended_threads();
    for (size_t i = 0; i < world->thread_count; i++)
        if (world_thread(world, i))
            protection_allow_for_stack(machine_stack_pointer(world_thread(world, i)->context));
}

void dispatch_await_disarming(void)
{
    for (uint64_t began = armed_count ? system_now() : 0;
         armed_count && system_now() - began < SECOND;)
        system_sleep(50 * MICROSECOND);
}

void dispatch_end_thread(void)
{
    armed_count -= self.is_armed;
    if (is_on_own_stack((uintptr_t)__builtin_frame_address(0))) return;
    lock_acquire(&lock);
    for (size_t i = stack_count; i--;)
        if (stack_at(i)->start == self.stack) give_back(stack_at(i));
    lock_release(&lock);
}

void dispatch_before_fork(void)
{
    lock_acquire(&lock);
}

void dispatch_after_fork(void)
{
    lock_release(&lock);
}

/* The forking thread has another id now, but still its stack. */
void dispatch_after_fork_in_child(void)
{
    lock = (struct lock){0};
    armed_count = self.is_armed;
    for (size_t i = 0; i < stack_count; i++)
        stack_at(i)->thread = stack_at(i)->start == self.stack ? system_thread_id() : 0;
}
