/* Address ranges that are filled from the bottom. Each is reserved for the most that it can ever
 * hold, and takes memory only as it is touched, so a collection never runs out of room. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { WORD = sizeof(uintptr_t), MOST_RESERVATIONS = 160 };

struct space {
    uintptr_t *start, *top, *end;
};

/* All the spaces of a heap, so that they can go together. */
struct reservations {
    struct space spaces[MOST_RESERVATIONS];
    size_t count;
    bool has_failed; /* the latest */
};

bool space_reserve(struct reservations *reservations, struct space *space, size_t bytes);
void spaces_release(struct reservations *reservations);

/* Gives back the whole pages of a range. */
void space_discard(void *start, const void *end);

/* Lowers the top. The first `spare_bytes` above it stay in memory, for what comes next. */
void space_rewind(struct space *space, uintptr_t *top, size_t spare_bytes);

static inline size_t space_words(const struct space *space)
{
    return space->top - space->start;
}

static inline bool space_contains(const struct space *space, uintptr_t address)
{
    return address - (uintptr_t)space->start < (uintptr_t)space->end - (uintptr_t)space->start;
}

static inline void *space_take(struct space *space, size_t words)
{
    space->top += words;
    return space->top - words;
}

/* As a stack of pointers. */

static inline void space_push(struct space *space, const void *pointer)
{
    *space->top++ = (uintptr_t)pointer;
}

/* NULL when it is empty. */
static inline void *space_pop(struct space *space)
{
    return space->top > space->start ? (void *)*--space->top : NULL;
}
