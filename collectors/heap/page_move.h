/* Moving pages from one place in the heap to another, in place of copying them.
 *
 * Only whole chunks move. So huge pages stay whole, and advice stays a matter of chunks.
 *
 * The kernel keeps moved pages in a mapping of their own, and a process may have only so many.
 * A seam is a border between two chunks where a move may have divided a mapping. Mapping the chunks
 * anew does not always close one, so seams are counted until a move covers them, and no move takes
 * their number past a small share of vm.max_map_count. Moved pages are otherwise plain memory, and
 * need no care when they are released. */
#pragma once
#include "collectors/heap/central.h"

/* Moves the first chunks of `size` bytes, all of them or as few as none, and returns how many bytes
 * that was. They read as zeros in the source afterwards. Both addresses start a chunk, and lie in
 * blocks of the caller's that are not remapped. No tracker may be armed, and nobody watching. */
size_t page_move(struct heap_locked locked, char *target, char *source, size_t size);
