/* jemalloc, tcmalloc or mimalloc, in a program that was linked with it. Houki serves its malloc and
 * its `new`, but the program may still hand such a block to a function of the allocator's, such as
 * sdallocx or tc_free, and a deeply bound plug-in finds its free and its `delete`.
 *
 * So those functions are replaced by ones that serve the blocks of both, in the allocator's table
 * of symbols and wherever they are bound already. Exporting them would instead make every program
 * that looks for them believe that it has jemalloc. */
#pragma once
#include <link.h>

/* Makes the replacements, unless that was done. NULL if there is no such module, or they failed. */
const struct link_map *displaced_allocator(void);
