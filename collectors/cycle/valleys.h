/* The stack-length heuristic of Kuse and Kamimura.
 *
 * Less is live when the stack is short, above all where its length turns from falling to rising.
 * Each thread counts how often it passes such a valley, by length. A collection starts at one
 * unless the counts say that another, as low or lower, is likely before the room runs out. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

enum { VALLEY_LEVELS = 48 };

struct valleys {
    uintptr_t highest, last; /* stack pointers */
    bool was_falling;
    int64_t last_room;
    uint64_t watched_bytes; /* of growth, over which the counts were made */
    uint32_t counts[VALLEY_LEVELS];
};

/* Takes one sample, with `room` bytes left before a collection is forced. True if it is the time.
 */
bool valleys_observe(struct valleys *valleys, uintptr_t stack_pointer, int64_t room);
