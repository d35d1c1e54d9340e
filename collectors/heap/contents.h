/* Judging and copying the pages of a large block by what they hold. A page that was never written
 * reads as zeros, and reading it takes no memory. Needs no lock, but the pages must be readable. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* A guess, from a few pages of its first half, at whether a block is written all over. */
bool contents_look_filled(const char *block, size_t size);

/* As memcpy between addresses at the start of a page, but writes no zeros over a page of zeros. */
void contents_copy(char *target, const char *source, size_t size, bool is_target_zero);
