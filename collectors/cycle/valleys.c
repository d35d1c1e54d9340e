#include "collectors/cycle/valleys.h"

/* With valleys that come evenly, expecting two more means that at least one does come. */
enum { LIKELY = 2, MOST_COUNTED = 1 << 16, SAME_LENGTH = 256 };

/* Two levels to each doubling. */
static unsigned level_of(uintptr_t length)
{
    length = length / SAME_LENGTH + 2;
    unsigned shift = 62 - __builtin_clzl(length), level = 2 * shift + (length >> shift & 1);
    return level < VALLEY_LEVELS ? level : VALLEY_LEVELS - 1;
}

/* Old counts fade, so that they follow a program whose habits change. */
static void count(struct valleys *valleys, unsigned level)
{
    if (++valleys->counts[level] < MOST_COUNTED) return;
    for (unsigned i = 0; i < VALLEY_LEVELS; i++) valleys->counts[i] /= 2;
    valleys->watched_bytes /= 2;
}

static bool is_another_likely(const struct valleys *valleys, unsigned level, int64_t room)
{
    uint64_t as_low = 0;
    for (unsigned i = 0; i <= level; i++) as_low += valleys->counts[i];
    return (unsigned __int128)as_low * room >= (unsigned __int128)LIKELY * valleys->watched_bytes;
}

bool valleys_observe(struct valleys *valleys, uintptr_t stack_pointer, int64_t room)
{
    /* More room than before means that a collection came between, and the last sample is old. */
    bool follows_on = valleys->last && room <= valleys->last_room;
    if (follows_on) valleys->watched_bytes += valleys->last_room - room;
    if (stack_pointer > valleys->highest) valleys->highest = stack_pointer;
    uintptr_t last = valleys->last;
    bool is_valley = follows_on && valleys->was_falling && stack_pointer < last;
    if (stack_pointer != last || !follows_on)
        valleys->was_falling = follows_on && stack_pointer > last;
    valleys->last = stack_pointer;
    valleys->last_room = room;
    if (!is_valley) return false;

    unsigned level = level_of(valleys->highest - last);
    count(valleys, level);
    return !is_another_likely(valleys, level, room);
}
