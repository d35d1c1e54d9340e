/* Words taken off the marker's stack in bulk, and put roughly in order of address.
 *
 * Depth-first marking of a wide structure, such as a hash table, touches a new page for nearly
 * every block, and spends its time on TLB misses. Taken a level at a time and in order, the same
 * blocks share their pages and their mark bits. A wave is made in bounded pieces, so it can be as
 * long beside the program as in a stop. */
#pragma once
#include "stackscan/linux/region.h"

enum { WAVE_MOST_WORDS = 16 << 20, WAVE_BUCKET_BITS = 10, WAVE_BUCKETS = 1 << WAVE_BUCKET_BITS };

enum wave_stage { WAVE_GATHERING, WAVE_RANGING, WAVE_COUNTING, WAVE_SCATTERING };

struct wave {
    struct region gathered, sorted;
    size_t count;    /* left in `sorted` */
    size_t unsorted; /* in `gathered`; never both */
    enum wave_stage stage;
    size_t done; /* words that the stage has dealt with */
    uintptr_t lowest, highest;
    uint32_t ends[WAVE_BUCKETS];
};

static inline void wave_clear(struct wave *wave)
{
    wave->count = wave->unsorted = wave->done = 0;
    wave->stage = WAVE_GATHERING;
}

/* Where to gather that many words; NULL without memory. */
uintptr_t *wave_room(struct wave *wave, size_t words);

/* Once the caller has ended the gathering: deals with at most that many words in the next stage,
 * and returns how many. After the last stage they are the wave. */
size_t wave_sort(struct wave *wave, size_t most);
