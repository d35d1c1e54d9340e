/* Houki's own memory, which is never a root.
 *
 * A region owns a stretch of addresses in a zone far from where the kernel places mappings, and
 * maps only the part in use. So it grows without moving, and costs nothing under RLIMIT_AS until
 * it does. Should something else lie in its way, growth fails and the other mapping is unharmed.
 *
 * Callers keep one region from being changed by two threads at once. Nothing here locks or
 * allocates, so all is safe in a signal handler. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct region {
    size_t limit;   /* the most that it may grow to; with the next two, the only field to set */
    bool is_shared; /* with the children of a fork */
    bool is_dense;  /* it is filled from its start, so it may have huge pages once it is large */
    char *base;
    size_t size;
    struct region *next;
};

/* Makes at least `size` bytes usable. New bytes are zero. */
bool region_grow(struct region *region, size_t size);

/* Unmaps what lies past `size` bytes. */
void region_shrink(struct region *region, size_t size);

/* Gives the pages of a range back to the system; it reads as zeros afterwards. False if refused. */
bool region_discard(const struct region *region, size_t offset, size_t size);

/* Maps a range of a private region anew, whatever was done to it. */
bool region_replace(const struct region *region, size_t offset, size_t size);

/* Puts a region at the one place in the zone that ordinary data seldom seems to point to. */
void region_place_heap(struct region *region);

/* Counts memory that exists already as Houki's own. */
void region_adopt(struct region *region, void *start, void *end);

/* The lowest region that overlaps [start, end), or NULL. */
const struct region *region_first_within(uintptr_t start, uintptr_t end);

/* Takes the `size` bytes after the first `*used` of a region, and counts them as used. Or NULL. */
static inline void *region_take(struct region *region, size_t *used, size_t size)
{
    if (!region_grow(region, *used + size)) return NULL;
    *used += size;
    return region->base + *used - size;
}

/* Grows a region used as an array so that it has an element `index`, and returns that or NULL. */
static inline void *region_element(struct region *region, size_t index, size_t element_size)
{
    size_t needed = (index + 1) * element_size;
    if (needed > region->size && !region_grow(region, needed)) return NULL;
    return region->base + index * element_size;
}
