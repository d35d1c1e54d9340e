/* Blocks from another allocator in the process, such as glibc's own when a library calls
 * __libc_malloc or is loaded with RTLD_DEEPBIND. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* Whether an address that is not Houki's may be a block of the next allocator in line. */
bool foreign_may_own(const void *address);

void foreign_free(void *block);
void *foreign_reallocate(void *block, size_t size);
size_t foreign_usable_size(void *block);
