/* SplitMix64: a seed gives the same numbers everywhere, so that a failure can be run again.
 * All in this header, for the programs in tests/programs to share. */
#pragma once
#include <stdint.h>

struct random {
    uint64_t state; /* starts as the seed */
};

static inline uint64_t random_next(struct random *random)
{
    uint64_t bits = random->state += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
}

static inline uint64_t random_below(struct random *random, uint64_t limit)
{
    return random_next(random) % limit;
}

/* From 1 to 2^most_bits, each order of magnitude about as likely as another. */
static inline uint64_t random_size(struct random *random, unsigned most_bits)
{
    return 1 + random_below(random, (uint64_t)2 << random_below(random, most_bits));
}
