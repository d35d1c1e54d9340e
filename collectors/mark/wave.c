#include "collectors/mark/wave.h"

#include <string.h>

uintptr_t *wave_room(struct wave *wave, size_t words)
{
    wave->gathered.limit = wave->sorted.limit = WAVE_MOST_WORDS * sizeof(uintptr_t);
    bool has_room = region_grow(&wave->gathered, words * sizeof(uintptr_t)) &&
                    region_grow(&wave->sorted, words * sizeof(uintptr_t));
    return has_room ? (uintptr_t *)wave->gathered.base : NULL;
}

static void find_range(struct wave *wave, const uintptr_t *at, const uintptr_t *end)
{
    uintptr_t lowest = wave->done ? wave->lowest : UINTPTR_MAX;
    uintptr_t highest = wave->done ? wave->highest : 0;
    for (; at < end; at++) {
        lowest = *at < lowest ? *at : lowest;
        highest = *at > highest ? *at : highest;
    }
    wave->lowest = lowest;
    wave->highest = highest;
}

static int shift_of(const struct wave *wave)
{
    return 64 - __builtin_clzl((wave->highest - wave->lowest) | WAVE_BUCKETS) - WAVE_BUCKET_BITS;
}

static void count(struct wave *wave, const uintptr_t *at, const uintptr_t *end)
{
    const uintptr_t lowest = wave->lowest;
    if (!wave->done) memset(wave->ends, 0, sizeof wave->ends);
    for (int shift = shift_of(wave); at < end; at++) wave->ends[(*at - lowest) >> shift]++;
}

static void scatter(struct wave *wave, const uintptr_t *at, const uintptr_t *end)
{
    const uintptr_t lowest = wave->lowest;
    uintptr_t *sorted = (uintptr_t *)wave->sorted.base;
    for (int bucket = 1; !wave->done && bucket < WAVE_BUCKETS; bucket++)
        wave->ends[bucket] += wave->ends[bucket - 1];
    for (int shift = shift_of(wave); at < end; at++)
        sorted[--wave->ends[(*at - lowest) >> shift]] = *at;
}

/* A counting sort, over the range that the words span. */
size_t wave_sort(struct wave *wave, size_t most)
{
    size_t words = wave->unsorted - wave->done < most ? wave->unsorted - wave->done : most;
    const uintptr_t *at = (const uintptr_t *)wave->gathered.base + wave->done;
    switch (wave->stage) {
    case WAVE_RANGING: find_range(wave, at, at + words); break;
    case WAVE_COUNTING: count(wave, at, at + words); break;
    default: scatter(wave, at, at + words);
    }
    if ((wave->done += words) < wave->unsorted) return words;
    wave->done = 0;
    if (wave->stage++ == WAVE_SCATTERING) {
        size_t count = wave->unsorted;
        wave_clear(wave);
        wave->count = count;
    }
    return words;
}
