/* The heap's addresses and the object table's: mapping more, and giving pages back.
 * Callers hold the heap's lock. */
#pragma once
#include "collectors/heap/span.h"

/* The heap grows and shrinks by chunks, each one huge page and one word of a unit bitmap. */
enum { CHUNK_UNITS = WORD_BITS };
#define LARGEST_HEAP ((size_t)1 << 40)

/* Adds the quarantine's bits to the table. Call before the first growth. */
void space_add_quarantine(void);

/* `is_dense` says that the new units will be written all over, so that huge pages waste nothing. */
bool space_grow(uint32_t unit_count, bool is_dense);
void space_shrink(uint32_t unit_count);

/* False if the system refuses, as it does for locked pages. */
bool space_discard(uint32_t first, uint32_t count);

/* Makes units plain zeroed memory again, whatever the program did to their mapping. */
bool space_reset(uint32_t first, uint32_t count);
