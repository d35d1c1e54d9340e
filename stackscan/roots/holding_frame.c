#include "stackscan/roots/holding_frame.h"

#include "stackscan/frames/plain_walk_x86_64.h"

struct search {
    uintptr_t value, address; /* the address is 0 for a register */
    struct unwound_frame holder;
    uintptr_t holder_end; /* its caller's stack pointer */
    bool has_passed, is_found;
};

static uint32_t registers_with(const struct unwound_frame *frame, uintptr_t value)
{
    uint32_t registers = 0;
    for (int i = 0; i < PRESERVED_REGISTERS; i++)
        if (frame->registers[i] == value) registers |= 1U << preserved_register_numbers[i];
    return registers;
}

/* Up to the frame that the word lies in, then on for as long as callers have it in a register. */
static bool consider(const struct unwound_frame *frame, void *argument)
{
    struct search *search = argument;
    search->has_passed |= frame->depth && frame->stack_pointer > search->address;
    search->holder_end = frame->stack_pointer;
    if (search->has_passed && !registers_with(frame, search->value)) return false;
    search->holder = *frame;
    search->is_found = true;
    return true;
}

static struct place_in_frame place_of(const struct search *search)
{
    const struct unwound_frame *frame = &search->holder;
    uintptr_t address = search->address;
    return (struct place_in_frame){
        .is_in_memory = address && address >= frame->stack_pointer - MACHINE_RED_ZONE &&
                        (!frame->depth || address >= frame->stack_pointer),
        .from_frame_address = (int64_t)(address - search->holder_end),
        .from_stack_pointer = (int64_t)(address - frame->stack_pointer),
        .from_base_pointer = (int64_t)(address - frame->registers[PRESERVED_BASE_POINTER]),
        .registers = registers_with(frame, search->value),
    };
}

bool holding_frame_find(const struct root *root, const uintptr_t *word,
                        struct unwound_frame *holder, struct place_in_frame *place)
{
    if (!root->thread || (root->kind != ROOT_STACK && root->kind != ROOT_REGISTERS)) return false;
    struct search search = {*word, .address = root->kind == ROOT_STACK ? (uintptr_t)word : 0};
    const ucontext_t *context = root->thread->context;
    unwinder_walk(context, consider, &search);
    const struct mapping *stack = mappings_find(machine_stack_pointer(context));
    if (!search.is_found && stack) plain_walk(context, stack->end, consider, &search);
    *holder = search.holder;
    *place = place_of(&search);
    return search.is_found && search.has_passed;
}
