/* Clearing memory without making it resident, and deciding when a plain malloc should clear.
 *
 * A block that is never filled, as a stream's buffer, keeps the pointers of those that lay there
 * before. Their slots are used again, so one such word can hold a whole leaked queue. Clearing
 * every block would be slow, but blocks that last come from calls that are seldom made. So each
 * place in the program gets its first few hundred kilobytes cleared, in each round of upkeep. */
#pragma once
#include "collectors/heap/span.h"

/* Smaller blocks are cleared only while their thread is new to their size: see shared_cache.h. */
enum { LEAST_WIPED = 1024 };

/* Writes only to the pages that are not zero already. The range is aligned to 16 bytes. */
void zeroing_clear(char *start, size_t size);

enum { ZEROING_PLACE_BITS = 8, ZEROING_ALLOWANCE = 256 }; /* in units of LEAST_WIPED */

extern _Atomic uint16_t zeroing_spent[1 << ZEROING_PLACE_BITS] HIDDEN;

/* The size's magnitude tells apart some of those that call through one wrapper. */
static inline _Atomic uint16_t *zeroing_account_of(const void *caller, size_t size)
{
    uint64_t place = (uintptr_t)caller * 64 + __builtin_clzl(size | 1);
    return &zeroing_spent[place * UINT64_C(0x9e3779b97f4a7c15) >> (64 - ZEROING_PLACE_BITS)];
}

static inline bool zeroing_is_used_up(const void *caller, size_t size)
{
    return atomic_load_explicit(zeroing_account_of(caller, size), memory_order_relaxed) >=
           ZEROING_ALLOWANCE;
}

/* Whether to clear this block, which is then counted. Any thread may call these. */
bool zeroing_is_affordable(const void *caller, size_t size);
void zeroing_renew_allowances(void);
