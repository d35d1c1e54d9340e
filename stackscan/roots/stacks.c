#include "stackscan/roots/stacks.h"

#include "stackscan/frames/frame_rules_x86_64.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/mappings.h"

#include <sys/mman.h>

extern void *__libc_stack_end;

/* glibc puts the descriptor at the top of the block, and does not publish its layout. But only
 * the two fields that give the block's start and size can describe a range that ends just above
 * the descriptor itself. */
struct stack_block stack_block_of(uintptr_t descriptor)
{
    enum {
        LEAST_SIZE = 2048,
        MOST_SIZE = 2 * MACHINE_PAGE,
        FIRST_FIELD = 1600,
        LEAST_STACK = 8192
    };
    const struct mapping *mapping = mappings_find(descriptor);
    if (!mapping || !(mapping->protection & PROT_READ) || mapping->end - descriptor < LEAST_SIZE)
        return (struct stack_block){0};

    const uintptr_t *words = (const uintptr_t *)descriptor;
    for (size_t i = FIRST_FIELD / sizeof *words; i + 1 < LEAST_SIZE / sizeof *words; i++) {
        uintptr_t start = words[i], end = start + words[i + 1];
        bool ends_above = end >= descriptor + LEAST_SIZE && end <= descriptor + MOST_SIZE;
        if (ends_above && start >= MACHINE_PAGE && start < descriptor - LEAST_STACK)
            return (struct stack_block){start, end};
    }
    return (struct stack_block){0};
}

/* Stacks that the program supplies may share a page, which then goes with the lower one, whose
 * descriptor it holds. One that lies in a frame of the main thread stays part of that stack. */
void stack_note_borders(uintptr_t descriptor)
{
    struct stack_block block = stack_block_of(descriptor);
    const struct mapping *mapping = mappings_find(descriptor);
    if (!block.end || mapping->kind != MAPPING_ANONYMOUS) return;
    if (block.start > mapping->start && block.start % MACHINE_PAGE == 0)
        mappings_note_border(block.start);
    mappings_note_border(round_up(block.end, MACHINE_PAGE));
}

/* Walks to the outermost frame. False if a frame has no usable rule or is out of order. */
static bool unwind_to_entry(struct frame *frame, uintptr_t stack_end)
{
    for (;;) {
        struct frame_rule rule = frame_rule_cached(frame);
        if (rule.kind == FRAME_OUTERMOST) return true;
        if (!frame_step(frame, rule, stack_end)) return false;
    }
}

/* Coroutine libraries also mark their first frame as the outermost, so check whose it is. */
static bool is_entry_of(const struct mapping *mapping, const struct frame *frame, bool is_main)
{
    enum { ENTRY_FRAME = 64 };
    if (!is_main) return frame_is_thread_entry(frame);
    return mapping->kind == MAPPING_MAIN_STACK &&
           (uintptr_t)__libc_stack_end - frame->stack_pointer <= ENTRY_FRAME;
}

/* glibc records no block for the main thread. */
static void note_home(struct stack_block block)
{
    uintptr_t main_top = (uintptr_t)__libc_stack_end;
    if (!block.end) block = (struct stack_block){main_top, main_top + 1};
    for (size_t i = mappings_search(block.start);
         i < mappings_count() && mappings_at(i)->start < block.end; i++)
        mappings_at(i)->is_home = true;
}

void stack_note_in_mappings(const struct thread *thread)
{
    struct stack_block block = stack_block_of(thread->thread_pointer);
    note_home(block);
    uintptr_t pointer = machine_stack_pointer(thread->context);
    struct mapping *mapping = mappings_find(pointer);
    if (!mapping || mapping->thread || mapping->dead_end || !(mapping->protection & PROT_READ))
        return;
    mapping->thread = thread;

    bool is_main = pointer < block.start || pointer >= block.end;
    if (is_main || block.start < mapping->start) block.start = mapping->start;
    if (is_main || block.end > mapping->end) block.end = mapping->end;

    struct frame frame = frame_of_context(thread->context);
    if (!unwind_to_entry(&frame, block.end) || !is_entry_of(mapping, &frame, is_main)) return;

    size_t red_zone = machine_was_interrupted(thread->context) ? MACHINE_RED_ZONE : 0;
    uintptr_t live = round_down(pointer - red_zone, 8);
    if (live <= block.start) return;
    mapping->dead_start = round_up(block.start, 8);
    mapping->dead_end = live;
}
