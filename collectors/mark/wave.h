/* Words taken off the marker's stack in bulk, and put roughly in order of address.
 *
 * Depth-first marking of a wide structure, such as a hash table, touches a new page for nearly
 * every block, and spends its time on TLB misses. Taken a level at a time and in order, the same
 * blocks share their pages and their mark bits. */
#pragma once
#include "stackscan/linux/region.h"

enum { WAVE_MOST_WORDS = 16 << 20 };

struct wave {
    struct region gathered, sorted;
    size_t count; /* left in `sorted` */
};

/* Where to put that many words; NULL without memory. */
uintptr_t *wave_room(struct wave *wave, size_t words);

/* Makes the first `count` words put there the wave. */
void wave_sort(struct wave *wave, size_t count);
