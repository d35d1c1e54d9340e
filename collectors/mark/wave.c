#include "collectors/mark/wave.h"

enum { BUCKET_BITS = 10, BUCKETS = 1 << BUCKET_BITS };

uintptr_t *wave_room(struct wave *wave, size_t words)
{
    wave->gathered.limit = wave->sorted.limit = WAVE_MOST_WORDS * sizeof(uintptr_t);
    bool has_room = region_grow(&wave->gathered, words * sizeof(uintptr_t)) &&
                    region_grow(&wave->sorted, words * sizeof(uintptr_t));
    return has_room ? (uintptr_t *)wave->gathered.base : NULL;
}

/* One pass of a counting sort, over the range that the words span. */
void wave_sort(struct wave *wave, size_t count)
{
    const uintptr_t *words = (const uintptr_t *)wave->gathered.base;
    uintptr_t lowest = UINTPTR_MAX, highest = 0, *sorted = (uintptr_t *)wave->sorted.base;
    for (size_t i = 0; i < count; i++) {
        lowest = words[i] < lowest ? words[i] : lowest;
        highest = words[i] > highest ? words[i] : highest;
    }
    int shift = 64 - __builtin_clzl((highest - lowest) | BUCKETS) - BUCKET_BITS;

    uint32_t ends[BUCKETS] = {0};
    for (size_t i = 0; i < count; i++) ends[(words[i] - lowest) >> shift]++;
    for (int bucket = 1; bucket < BUCKETS; bucket++) ends[bucket] += ends[bucket - 1];
    for (size_t i = 0; i < count; i++) sorted[--ends[(words[i] - lowest) >> shift]] = words[i];
    wave->count = count;
}
