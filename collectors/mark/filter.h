/* Picks out of a long run of words the few that point into the heap. Safe in a signal handler. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* Copies to `found`, in order, each of `count` words that is in [base, base + extent), and returns
 * how many. `found` has room for `count` words. */
typedef size_t word_filter(const uintptr_t *words, size_t count, uintptr_t base, size_t extent,
                           uintptr_t *found);

word_filter filter_scalar, filter_avx2, filter_avx512;

/* The fastest that this processor runs. */
word_filter *filter_choose(void);
