/* The functions that Houki takes from libc.
 *
 * The loader binds each to the first definition of its name, and that may be the program's own
 * strlen, or a preloaded library's clock_gettime. Such code would run inside malloc or with the
 * world stopped, where it may allocate or wait for a stopped thread. So Houki binds them again, to
 * libc's own. Variables stay as they are, since libc too uses the program's copies of those.
 *
 * preload/imports.list names them all. */
#pragma once

/* Call before any of them, while there is one thread. If all are libc's, this writes nothing. */
void imports_bind_to_libc(void);
