/* For an array that counts from one, a compiler may keep only the address of element zero, which
 * lies before the block. So where it keeps such values, a word also counts as the address of the
 * next element. */
#include "collectors/heap/heap.h"
#include "collectors/heap/span.h"
#include "collectors/keep/keeper.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/stacks.h"

/* The low bit keeps the result in its slot, but from being taken for a pointer to a block's start,
 * which would be evidence that the block was not lost. */
static void scan_moved(uintptr_t start, uintptr_t end, void *marker)
{
    enum { BATCH = 256 };
    uintptr_t moved[BATCH];
    for (const uintptr_t *at = (const uintptr_t *)start; (uintptr_t)at < end;) {
        size_t count = 0;
        for (; count < BATCH && (uintptr_t)at < end; at++)
            moved[count++] = (*at + sizeof(double)) | 1;
        marker_keep_all(marker, moved, moved + count);
    }
}

static bool holds_locals(const struct root *root)
{
    if (root->kind != ROOT_MEMORY) return root->kind == ROOT_REGISTERS || root->kind == ROOT_STACK;
    const struct mapping *mapping = mappings_find((uintptr_t)root->start);
    return mapping && mapping->is_home;
}

static void queue_from_root(struct marker *marker, const struct root *root)
{
    if (holds_locals(root)) scan_moved((uintptr_t)root->start, (uintptr_t)root->end, marker);
}

static void scan_within_block(struct memory_view *view, struct marker *marker, uintptr_t inside,
                              struct stack_block range)
{
    if (!heap_contains((void *)inside)) return;
    struct slot slot = slot_containing((void *)inside);
    if (!slot_exists(slot)) return;
    uintptr_t start = (uintptr_t)slot_start(slot), end = start + slot.span->slot_size;
    if (range.start > start) start = round_up(range.start, sizeof(void *));
    if (range.end < end) end = round_down(range.end, sizeof(void *));
    pages_each_written(&view->pages, MAPPING_ANONYMOUS, start, end, scan_moved, marker);
}

/* Stacks from malloc are not roots, so they are looked for here. Many may be carved from one block,
 * and where a coroutine's ends is not known. */
static void queue_from_heap_stacks(const struct root_scan *scan)
{
    struct memory_view *view = scan->view;
    struct marker *marker = scan->marker;
    enum { INNERMOST_FRAMES = 64 << 10 };
    for (size_t i = 0; i < view->world->thread_count; i++) {
        const struct thread *thread = world_thread(view->world, i);
        if (!thread) continue;
        uintptr_t pointer = machine_stack_pointer(thread->context);
        struct stack_block home = {0};
        if (heap_contains((void *)thread->thread_pointer))
            home = stack_block_of(thread->thread_pointer);
        scan_within_block(view, marker, home.end - 1, home);
        if (pointer < home.start || pointer >= home.end)
            scan_within_block(
                view, marker, pointer,
                (struct stack_block){pointer - MACHINE_RED_ZONE, pointer + INNERMOST_FRAMES});
    }
}

const struct keeper one_based_keeper = {.queue_roots = queue_from_heap_stacks,
                                        .queue_from_root = queue_from_root};
