/* Putting pointers and ranges on a marker's stack. For the marker's own files. */
#pragma once
#include "collectors/mark/marker.h"

enum { PIECE_WORDS = 512, WIDE_WORDS = 4096 /* this many waiting are worth a wave */ };

static inline uintptr_t *queue_bottom(const struct marker *marker)
{
    return (uintptr_t *)marker->stack.base;
}

/* A pointer_visitor, whose context is the marker. */
void queue_address(uintptr_t address, const void *at, void *context);

/* Queues the pointers in about a piece of words. */
void queue_piece(struct marker *marker, const uintptr_t *words, size_t count);

/* Does that for the first piece of a range, and queues the rest as ranges. Returns the bytes read.
 */
size_t queue_range(struct marker *marker, uintptr_t start, uintptr_t end);

/* Whether a slot is worth checking for pages that are untouched, or cannot be read. */
bool queue_may_have_gaps(uintptr_t start, size_t slot_size);

/* Queues newly marked blocks of one span as ranges, less any such pages, which it counts. */
void queue_blocks(struct marker *marker, uintptr_t start, uintptr_t end, bool has_pointers);

/* The same, without counting, for a part of a span that was marked earlier. */
void queue_again(struct marker *marker, uintptr_t start, uintptr_t end);
