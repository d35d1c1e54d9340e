/* A system call as the context of a signal that interrupted it shows it.
 *
 * The `syscall` instruction leaves its return address in rcx and the flags in r11. A context in
 * which both still match was taken at that call. No program reads r11 afterwards, so Houki writes
 * notes there. Everything here is safe in a signal handler, and leaves vector registers alone. */
#pragma once
#include "stackscan/x86_64/machine.h"

#include <signal.h>

enum { CALL_SITE_LENGTH = 2 };

/* Whether the context is just after a system call. */
bool call_site_just_returned(const ucontext_t *context);

/* Whether the kernel moved the context back, so that it makes its system call again. */
bool call_site_was_rewound(const ucontext_t *context);

/* Whether it is about to make that call, whatever note was left. */
bool call_site_is_at_call(const ucontext_t *context);

/* The number of the call that just returned, worked out from the instructions before it; or -1. */
long call_site_number(const ucontext_t *context);

/* The same, given those `length` bytes of code. */
long call_site_decode(const uint8_t *code, size_t length, const greg_t *registers);

/* The result of a call that returned; the number of one that was rewound. */
static inline long call_site_value(const ucontext_t *context)
{
    return context->uc_mcontext.gregs[REG_RAX];
}

static inline void call_site_arguments(const ucontext_t *context, long *arguments)
{
    static const int order[] = {REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9};
    for (int i = 0; i < MACHINE_CALL_ARGUMENTS; i++)
        arguments[i] = context->uc_mcontext.gregs[order[i]];
}

static inline long call_site_note(const ucontext_t *context)
{
    return context->uc_mcontext.gregs[REG_R11];
}

static inline void call_site_leave_note(ucontext_t *context, long note)
{
    context->uc_mcontext.gregs[REG_R11] = note;
}

/* Makes the context go on at `address` as if a call had returned `result`. */
static inline void call_site_return(ucontext_t *context, uintptr_t address, long result)
{
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)address;
    context->uc_mcontext.gregs[REG_RAX] = result;
}

/* The start of a ucontext_t, up to the flags: enough for an unwinder and for call_site_take_over.
 */
struct call_site_registers {
    uint64_t words[23];
};

/* Leaves a signal handler without sigreturn: puts back the vector state of its context... */
void call_site_restore_vectors(const ucontext_t *context);

/* ...and runs `finish` on the stack below `saved`. Its result goes to the saved context as that of
 * the system call. */
_Noreturn void call_site_take_over(struct call_site_registers *saved,
                                   long (*finish)(struct call_site_registers *));

/* Sets the signal mask, then makes the call {number, arguments...}. A signal that the new mask lets
 * in finds its context between the two labels, both included, and `owner` by call_site_owner(). */
long call_site_unmask_and_call(void *owner, const uint64_t *mask, const long *call);
extern const char call_site_unmasked[], call_site_called[];

static inline void *call_site_owner(const ucontext_t *context)
{
    return (void *)context->uc_mcontext.gregs[REG_RBX];
}

/* Signal restorers that first call resume_after_handler(context, restarts). */
void call_site_restorer_restarting(void);
void call_site_restorer_interrupting(void);

/* Syscall user dispatch lets through the calls made from this range, which is all of Houki's code
 * except for call_site_call_as_program. */
extern const char call_site_own_code[] __asm__("__ehdr_start")
    __attribute__((visibility("hidden")));
extern const char call_site_own_code_end[] __asm__("__start_houki_as_program")
    __attribute__((visibility("hidden")));

long call_site_call_as_program(long number, const long *arguments);

/* The rest are for the context of a trapped call. */

/* Whether it was made with `syscall`, rather than as a 32-bit program would. */
bool call_site_is_native(const siginfo_t *info);

/* Makes the context try the call again from the same place. */
void call_site_rewind(ucontext_t *context, long number);

/* Makes it go by way of Houki's code, where the call is let through. */
void call_site_detour(ucontext_t *context, long number);

/* For a call that starts a thread on the given stack: how much of that a copy of the context takes,
 * or 0 if it has AMX state, which a new thread cannot take; and a copy there in which the call has
 * returned in the new thread. */
size_t call_site_room_for_clone(const ucontext_t *context);
ucontext_t *call_site_copy_for_clone(const ucontext_t *context, uintptr_t stack_top);

/* Makes that call. The new thread runs `prepare` on the copy, and then goes on from it. */
long call_site_clone(long number, const long *arguments, ucontext_t *copy,
                     void (*prepare)(ucontext_t *copy));

/* Turns a context that a signal caught on that detour into the same state at the call's own place.
 * Returns the call's number if it has been made, otherwise -1. */
long call_site_leave_detour(ucontext_t *context);
