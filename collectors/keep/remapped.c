/* Blocks whose pages the program has protected, mapped over or given harmful advice are kept: their
 * next user would fault. */
#include "collectors/heap/heap.h"
#include "collectors/keep/keeper.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

static void keep_blocks_within(struct marker *marker, uintptr_t start, uintptr_t end)
{
    for (uintptr_t address = start; address < end && heap_contains((void *)address);) {
        struct slot slot = slot_containing((void *)address);
        bool is_kept = slot_exists(slot) && span_has_flag(slot.span, SPAN_REMAPPED);
        if (is_kept) marker_keep(marker, address);
        address = is_kept ? (uintptr_t)slot_start(slot) + slot.span->slot_size
                          : round_down(address, UNIT) + UNIT;
    }
}

/* A large block's pages are made plain when it is reclaimed, but a small one's cannot be. */
static void keep_advised_spans(struct marker *marker)
{
    for (struct span *span = span_at_or_after(1); span; span = span_after(span))
        if (span_has_flag(span, SPAN_ADVISED)) marker_keep_span(marker, span);
}

static void queue_roots(const struct root_scan *scan)
{
    if (heap.has_remapped_spans) keep_advised_spans(scan->marker);
    const struct mapping *mapping;
    for (size_t i = mappings_search((uintptr_t)heap.base); (mapping = memory_view_heap_mapping(i));
         i++) {
        if (mapping->kind == MAPPING_ANONYMOUS && mapping->protection == (PROT_READ | PROT_WRITE))
            continue;
        if (!scan->is_heap_protected)
            heap_note_remapping((void *)mapping->start, mapping->end - mapping->start);
        bool is_usable = mapping->kind == MAPPING_ANONYMOUS && mapping->protection & PROT_WRITE;
        if (heap.has_remapped_spans && !is_usable)
            keep_blocks_within(scan->marker, mapping->start, mapping->end);
    }
}

const struct keeper remapped_keeper = {.queue_roots = queue_roots};
