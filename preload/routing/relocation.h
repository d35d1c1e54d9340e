/* Getting a large block's contents into the block that realloc has taken for it, without holding
 * them twice. Pages move where they can. Otherwise they are copied in pieces, leaving out pages of
 * zeros, and the old ones go back to the system meanwhile. Call outside critical sections.
 *
 * The world may stop at any point between two pieces, and the caller holds both blocks. Each
 * pointer is whole in one of them, even if it lies across a cut: the new block is always a word
 * ahead of what the old one has given up. */
#pragma once
#include "collectors/cycle/allocation.h"

/* For any block that is in use. */
static inline bool relocation_suits(const void *block)
{
    if (!heap_contains(block)) return false;
    const struct span *span = span_containing(block);
    return span_place(span) == SPAN_LARGE && !span_has_flag(span, SPAN_REMAPPED);
}

/* Adapts the request for a larger block to the old one, which relocation suits. */
struct request relocation_request(const char *old, struct request request);

/* For each large block that the program itself frees. */
void relocation_note_free(size_t size);

/* Copies `size` bytes between two blocks that it suits. With `may_empty`, the source's contents may
 * be lost. Returns the units that have no pages left worth keeping, for large_give_back. */
struct unit_run relocation_carry(char *target, char *source, size_t size, bool may_empty);
