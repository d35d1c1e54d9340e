/* Finds every block that some ranges of memory lead to, and sets its mark.
 *
 * Blocks that are marked but not yet scanned wait on a stack in Houki's own memory. They leave it
 * through a ring: a block is prefetched as it enters and scanned as it comes out, by when it has
 * arrived from memory. If the stack cannot grow, entries are dropped and found again later by going
 * over all marked blocks, so marking never fails. For use inside world_enter. */
#pragma once
#include "collectors/mark/filter.h"
#include "stackscan/linux/region.h"
#include "stackscan/pages.h"

struct mark_range {
    const uintptr_t *start, *end;
};

struct marker {
    struct region stack; /* set its limit, and nothing else, before the first use */
    size_t depth;
    bool has_dropped;
    size_t marked_bytes;
    word_filter *filter;
    void (*observer)(const void *block); /* set after marker_begin to be told of each; slow */
    struct pages *pages; /* to skip the untouched parts of large blocks; may be NULL */
};

/* Maps the least stack that marking needs. Call early: later, memory may have run out. */
bool marker_prepare(struct marker *marker);

/* Starts a marking of the heap. */
void marker_begin(struct marker *marker, struct pages *pages);

/* Marks and queues the blocks that these words point to. The words are not read again. */
void marker_scan(struct marker *marker, const uintptr_t *start, const uintptr_t *end);

/* The same for one word. */
static inline void marker_keep(struct marker *marker, uintptr_t word)
{
    marker_scan(marker, &word, &word + 1);
}

/* Scans until everything that is queued, and all that it leads to, is marked. */
void marker_drain(struct marker *marker);

/* Gives back the memory of a stack that grew large. */
void marker_end(struct marker *marker);
