/* The heap's addresses and the object table's: mapping more, and giving pages back.
 * Callers hold the heap's lock. */
#pragma once
#include "collectors/heap/span.h"

/* The heap grows and shrinks by chunks, each one huge page and one word of a unit bitmap. */
enum { CHUNK_UNITS = WORD_BITS };
#define LARGEST_HEAP ((size_t)1 << 40)

/* Adds the quarantine's bits to the table. Call before the first growth. */
void space_add_quarantine(void);

bool space_grow(uint32_t unit_count);
void space_shrink(uint32_t unit_count);

/* Room for that many words of a span that starts at the unit. There are tables of three widths, so
 * that spans with few slots touch few pages. */
struct slot_bits *space_bits_for(uint32_t unit, unsigned words, bool is_dense);

/* Maps the tags of a small span. False without memory. */
bool space_add_tags(const struct span *span);

/* Give back units that are in no span, or pages of one that is. False if the system refuses, as it
 * does for locked pages. */
bool space_discard(uint32_t first, uint32_t count);
bool space_discard_pages(size_t offset, size_t size);

/* Makes units plain zeroed memory again, whatever the program did to their mapping. */
bool space_reset(uint32_t first, uint32_t count);
