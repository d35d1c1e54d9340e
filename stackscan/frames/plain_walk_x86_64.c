#include "stackscan/frames/plain_walk_x86_64.h"

#include "stackscan/frames/eh_frame.h"
#include "stackscan/frames/frame_rules_x86_64.h"

static void read_registers(const ucontext_t *context, uintptr_t *registers)
{
    static const int slots[PRESERVED_REGISTERS] = {REG_RBX, REG_RBP, REG_R12,
                                                   REG_R13, REG_R14, REG_R15};
    for (int i = 0; i < PRESERVED_REGISTERS; i++)
        registers[i] = context->uc_mcontext.gregs[slots[i]];
}

/* Turns a frame's registers into its caller's. */
static void restore_registers(const struct frame *frame, const struct frame *caller, uintptr_t end,
                              uintptr_t *registers)
{
    for (int i = 0; i < PRESERVED_REGISTERS; i++) {
        struct eh_row row = {.watched = {preserved_register_numbers[i], UINT8_MAX}};
        if (eh_frame_find_row(frame_address(frame), &row) != EH_FOUND) row.saved->how = EH_OTHER;
        if (row.saved->how == EH_UNCHANGED) continue;
        if (row.saved->how != EH_OFFSET ||
            !frame_load(caller->stack_pointer + row.saved->offset, frame, end, &registers[i]))
            registers[i] = 0;
    }
    registers[PRESERVED_BASE_POINTER] = caller->base_pointer;
}

void plain_walk(const ucontext_t *context, uintptr_t stack_end,
                bool (*visit)(const struct unwound_frame *frame, void *argument), void *argument)
{
    struct unwound_frame seen = {0};
    read_registers(context, seen.registers);
    for (struct frame frame = frame_of_context(context), caller = frame;; frame = caller) {
        seen.address = frame_address(&frame);
        seen.stack_pointer = frame.stack_pointer;
        struct frame_rule rule = frame_rule_cached(&frame);
        if (!visit(&seen, argument) || !frame_step(&caller, rule, stack_end)) return;
        if (rule.kind == FRAME_SIGNAL)
            read_registers((const ucontext_t *)frame.stack_pointer, seen.registers);
        else
            restore_registers(&frame, &caller, stack_end, seen.registers);
        seen.depth++;
    }
}
