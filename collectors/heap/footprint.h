/* The memory that counts against HOUKI_MAX_HEAP: units in spans, and the fallback arena's blocks.
 * Lock-free, and safe in a signal handler. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

void footprint_set_limit(size_t bytes);
size_t footprint_limit(void);

/* False, and nothing is added, if that would pass the limit. */
bool footprint_add(size_t bytes);
void footprint_remove(size_t bytes);

/* Call once the memory that was added has really been had. */
void footprint_note_peak(void);
void footprint_reset_peak(void);

size_t footprint_now(void);
size_t footprint_peak(void);
