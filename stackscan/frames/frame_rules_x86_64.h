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

static inline struct frame frame_of_registers(const greg_t *registers, bool is_interrupted)
{
    return (struct frame){registers[REG_RIP], registers[REG_RSP], registers[REG_RBP],
                          is_interrupted};
}

static inline struct frame frame_of_context(const ucontext_t *context)
{
    return frame_of_registers(context->uc_mcontext.gregs, machine_was_interrupted(context));
}

/* What a function that keeps a frame pointer has at __builtin_frame_address(0). */
struct frame_record {
    uintptr_t base_pointer, return_address;
};

static inline struct frame frame_of_caller(const struct frame_record *record)
{
    return (struct frame){record->return_address, (uintptr_t)(record + 1), record->base_pointer,
                          false};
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

/* An epilogue's rule can point at a word that it has just popped, in the red zone. */
static inline bool frame_load(uintptr_t address, const struct frame *frame, uintptr_t end,
                              uintptr_t *value)
{
    uintptr_t lowest = frame->stack_pointer - (frame->is_interrupted ? MACHINE_RED_ZONE : 0);
    if (address < lowest || address > end - sizeof(void *) || address % sizeof(void *))
        return false;
    *value = *(const uintptr_t *)address;
    return true;
}

static inline bool frame_find_caller(const struct frame *frame, struct frame_rule rule,
                                     uintptr_t end, struct frame *caller)
{
    *caller = (struct frame){.base_pointer = frame->base_pointer};
    switch (rule.kind) {
    case FRAME_SIGNAL:
        if (frame->stack_pointer > end - offsetof(ucontext_t, uc_mcontext.fpregs)) return false;
        *caller =
            frame_of_registers(((const ucontext_t *)frame->stack_pointer)->uc_mcontext.gregs, true);
        return true;
    case FRAME_REALIGNED:
        if (!frame_load(frame->base_pointer + rule.offset, frame, end, &caller->stack_pointer) ||
            !frame_load(frame->base_pointer, frame, end, &caller->base_pointer))
            return false;
        break;
    case FRAME_FROM_STACK_POINTER:
        caller->stack_pointer = frame->stack_pointer + rule.offset;
        break;
    case FRAME_FROM_BASE_POINTER: caller->stack_pointer = frame->base_pointer + rule.offset; break;
    default: return false;
    }
    return frame_load(caller->stack_pointer - sizeof(void *), frame, end,
                      &caller->program_counter) &&
           (!rule.saved_base ||
            frame_load(caller->stack_pointer + rule.saved_base, frame, end, &caller->base_pointer));
}

/* False, unless the caller's frame lies above this one and below `stack_end`. */
static inline bool frame_step(struct frame *frame, struct frame_rule rule, uintptr_t stack_end)
{
    struct frame caller;
    if (!frame_find_caller(frame, rule, stack_end, &caller)) return false;
    if (caller.stack_pointer <= frame->stack_pointer || caller.stack_pointer > stack_end)
        return false;
    *frame = caller;
    return true;
}

/* Whether an outermost frame is the one where glibc starts a thread. */
bool frame_is_thread_entry(const struct frame *frame);
