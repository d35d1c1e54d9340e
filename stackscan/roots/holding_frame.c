#include "stackscan/roots/holding_frame.h"

struct search {
    uintptr_t value, address; /* the address is 0 for a register */
    struct unwound_frame holder;
    bool has_passed, is_found;
};

static bool has_in_register(const struct unwound_frame *frame, uintptr_t value)
{
    for (int i = 0; i < PRESERVED_REGISTERS; i++)
        if (frame->registers[i] == value) return true;
    return false;
}

/* Up to the frame that the word lies in, then on for as long as callers have it in a register. */
static bool consider(const struct unwound_frame *frame, void *argument)
{
    struct search *search = argument;
    search->has_passed |= frame->depth && frame->stack_pointer > search->address;
    if (search->has_passed && !has_in_register(frame, search->value)) return false;
    search->holder = *frame;
    search->is_found = true;
    return true;
}

bool holding_frame_find(const struct root *root, const uintptr_t *word,
                        struct unwound_frame *holder)
{
    if (!root->thread || (root->kind != ROOT_STACK && root->kind != ROOT_REGISTERS)) return false;
    struct search search = {
        *word, root->kind == ROOT_STACK ? (uintptr_t)word : 0, {0}, false, false};
    unwinder_walk(root->thread->context, consider, &search);
    *holder = search.holder;
    return search.is_found && search.has_passed;
}
