/* Blocks from the libraries that are known to hide their pointers
 * (preload/linking/known_libraries.h). They are roots until they are freed. So that free need not
 * know, every allocation says whether it is such a block, from the moment that one of those
 * libraries is loaded. */
#pragma once
#include "collectors/keep/pins.h"

extern struct pin_set known_blocks HIDDEN;
extern atomic_bool known_blocks_may_exist HIDDEN;

/* Leak checks take them for roots too, unless this is set. */
extern bool known_blocks_are_listed HIDDEN;

/* From now on, no thread's malloc takes the fastest paths. Outside critical sections. */
void known_blocks_start(void);

/* For a block just allocated or resized. False without memory. Outside critical sections. */
static inline bool known_blocks_note(const void *block, bool is_known)
{
    if (is_known) return pin_set_add(&known_blocks, block);
    pin_set_remove(&known_blocks, block);
    return true;
}

static inline bool known_blocks_include(const void *block)
{
    return pin_set_has(&known_blocks, block);
}
