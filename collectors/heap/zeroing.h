/* Clearing memory without making it resident, and deciding when a plain malloc should clear.
 *
 * A block that is never filled, as a stream's buffer, keeps the pointers of those that lay there
 * before. Their slots are used again, so one such word can hold a whole leaked queue. Clearing
 * every block would be slow, but blocks that last come from calls that are seldom made. So each
 * place in the program gets its first few hundred kilobytes cleared, in each round of upkeep. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* Smaller blocks are cleared only while their thread is new to their size: see shared_cache.h. */
enum { LEAST_WIPED = 1024 };

/* Writes only to the pages that are not zero already. The range is aligned to 16 bytes. */
void zeroing_clear(char *start, size_t size);

/* Whether to clear this block, which is then counted. Any thread may call these. */
bool zeroing_is_affordable(const void *caller, size_t size);
void zeroing_renew_allowances(void);
