/* Another allocator in the process: the program's own, or glibc's when a library calls
 * __libc_malloc or finds malloc in libc itself (see wrappers/redirection.h). */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* Call at start-up, while there is one thread. */
void foreign_start(void);

/* Whether the program, or a library before Houki, has a malloc of its own. */
bool foreign_serves_malloc(void);

/* The realloc that the program's calls reach, if that is not Houki's; otherwise NULL. */
typedef void *reallocator(void *block, size_t size);
reallocator *foreign_realloc(void);

/* Whether glibc's allocator has handed out anything. Takes its locks. */
bool foreign_is_glibc_in_use(void);

/* Whether an address that is not Houki's may be a block of the next allocator in line. */
bool foreign_may_own(const void *address);
