/* Finds every block that some ranges of memory lead to, and sets its mark.
 *
 * Words that point into the heap wait on a stack in Houki's own memory. They leave it through a
 * ring: a block and its mark bit are prefetched as the word enters, and tested and scanned as it
 * comes out, by when both have arrived from memory. If the stack cannot grow, words are dropped and
 * found again later by going over all marked blocks, so marking never fails.
 *
 * The invariant: every pointer in a marked block leads to a marked block, or is on the stack or in
 * the wave, or lies in a range that is on the stack. Beside the program it may also lie on a page
 * that the tracker counts as written. So a marker that is idle and has dropped nothing is done.
 *
 * Three things only make it faster. Long ranges go through vector filters (filter.h). Many waiting
 * words are sorted by address into a wave, so that neighbours are fetched together (wave.h). And a
 * structure that was built in one go is followed from slot to slot without lookups (neighbours.h).
 * For use inside world_enter. */
#pragma once
#include "collectors/heap/span.h"
#include "collectors/mark/filter.h"
#include "collectors/mark/wave.h"
#include "stackscan/linux/region.h"
#include "stackscan/roots/roots.h"

enum marker_company {
    MARKER_ALONE,
    MARKER_WITH_OTHER_MARKERS,
    /* Spans can be released and made anew under it. It does not read blocks in remapped spans, and
     * does not look for dropped words again. */
    MARKER_WITH_THE_PROGRAM,
};

/* A range on the stack is two words, its start and then its end, each with a tag. */
#define MARK_RANGE_START (UINT64_C(1) << 62)
#define MARK_RANGE_END (UINT64_C(1) << 63)

struct marker {
    struct region stack; /* set its limit, and nothing else, before the first use */
    size_t depth;        /* in words */
    struct wave wave;    /* goes before the stack */
    bool has_long_range, has_dropped;
    bool has_given_up; /* so that its marks are incomplete for good */
    size_t marked_bytes;
    size_t untouched_bytes; /* of those, on pages that were found never to have been written */
    word_filter *filter;
    struct pages *pages; /* to skip the untouched parts of large blocks; may be NULL */

    /* These may be set after marker_begin. */
    enum marker_company company;
    size_t most_bytes;     /* it gives up once it has marked more touched bytes; 0 for no limit */
    bool expects_marked;   /* most words, so that each is tested before its block is fetched */
    bool leaves_spared;    /* a pointer to a spared block is only noted in that block's bits */
    const uint64_t *sieve; /* a bit for each granule that can still be marked; or NULL */
    bool (*accepts)(uintptr_t word);     /* has the last word on what is a pointer; slow */
    void (*observer)(const void *block); /* is told of each block marked; slow */
};

/* Maps the least stack that marking needs. Call early: later, memory may have run out. */
bool marker_prepare(struct marker *marker);

/* Starts a marking, alone. */
void marker_begin(struct marker *marker, struct pages *pages);

/* Queues the pointers in these words (see pointers.h). The words are not read again. */
void marker_scan(struct marker *marker, const uintptr_t *start, const uintptr_t *end);

/* The same for a root, in a memory view. */
void marker_scan_root(struct marker *marker, const struct root *root);

/* The same as a page_visitor, whose context is the marker. */
static inline void marker_scan_pages(uintptr_t start, uintptr_t end, void *marker)
{
    marker_scan(marker, (const uintptr_t *)start, (const uintptr_t *)end);
}

/* Queues those of these addresses that are in the heap. */
void marker_keep_all(struct marker *marker, const uintptr_t *start, const uintptr_t *end);

static inline void marker_keep(struct marker *marker, uintptr_t address)
{
    marker_keep_all(marker, &address, &address + 1);
}

/* Marks some unmarked slots of one word of a span, and queues their contents. With the world
 * stopped. */
void marker_keep_slots(struct marker *marker, struct span *span, unsigned word, uint64_t slots);

/* The same for every block of a span. */
void marker_keep_span(struct marker *marker, struct span *span);

/* Queues the marked blocks in a part of the heap, or as much of them as is inside it, to be scanned
 * again, with any pointer that lies across its ends. Returns how many bytes that is. */
size_t marker_rescan(struct marker *marker, uintptr_t start, uintptr_t end);

static inline bool marker_is_idle(const struct marker *marker)
{
    return !marker->depth && !marker->wave.count && !marker->wave.unsorted;
}

/* Works until about that many bytes are scanned. True if it is then idle. */
bool marker_work(struct marker *marker, size_t bytes);

/* Works until everything that is queued, and all that it leads to, is marked. */
void marker_drain(struct marker *marker);

/* Makes room for that many more words, if it can. */
bool marker_reserve(struct marker *marker, size_t words);

/* Gives back the memory of its stack and its wave. */
void marker_end(struct marker *marker);
