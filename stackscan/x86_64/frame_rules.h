/* Stepping from a frame to its caller by the rules in .eh_frame.
 *
 * This is not a general unwinder; libunwind is that. It knows the few rules that compilers write
 * for ordinary frames, reads nothing outside the stack that it is given, and refuses all else. In
 * return it needs no library loaded, no lock and no memory. Safe in a signal handler. */
#pragma once
#include "stackscan/x86_64/machine.h"

struct frame {
    uintptr_t program_counter, stack_pointer, base_pointer;
    bool is_interrupted; /* the counter is not a return address */
};

enum frame_kind {
    FRAME_UNKNOWN,            /* it has a rule, but not one of these */
    FRAME_UNDESCRIBED,        /* it has none, like code made at run time */
    FRAME_FROM_STACK_POINTER, /* the caller's stack pointer is this one's plus the offset */
    FRAME_FROM_BASE_POINTER,
    FRAME_REALIGNED, /* it is stored at the base pointer plus the offset */
    FRAME_SIGNAL,    /* a ucontext_t lies at the stack pointer */
    FRAME_OUTERMOST,
};

struct frame_rule {
    int32_t offset;
    int16_t saved_base; /* from the caller's stack pointer; 0 if the register is unchanged */
    uint8_t kind;
};

static inline struct frame frame_of_context(const ucontext_t *context)
{
    return (struct frame){machine_program_counter(context), machine_stack_pointer(context),
                          context->uc_mcontext.gregs[REG_RBP], true};
}

/* The address of the instruction that the frame is in. */
static inline uintptr_t frame_address(const struct frame *frame)
{
    return frame->program_counter - !frame->is_interrupted;
}

struct frame_rule frame_rule_find(uintptr_t address);

/* The same through a small cache, which holds until frame_rules_forget. For one thread only. */
struct frame_rule frame_rule_cached(const struct frame *frame);
void frame_rules_forget(void);

/* False, unless the caller's frame lies above this one and below `stack_end`. */
bool frame_step(struct frame *frame, struct frame_rule rule, uintptr_t stack_end);

/* Whether an outermost frame is the one where glibc starts a thread. */
bool frame_is_thread_entry(const struct frame *frame);
