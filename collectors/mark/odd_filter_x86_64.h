/* Tells quickly where an odd pointer (see pointers.h) may lie. Safe in a signal handler.
 *
 * The top two of an address's six bytes take only one value for each 4 GiB of heap. So the filter
 * looks for that pair, sixteen bytes at a time, once as they lie and once moved by a byte. A pair
 * that belongs to an aligned word without a tag is passed over. Ranges are of whole, aligned words,
 * and nothing outside them is read. */
#pragma once
#include <emmintrin.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { ODD_FILTER_CHUNK = sizeof(__m128i), ODD_FILTER_MOST_SHIFT = 3 };

/* There are only signed comparisons, so `bias` moves the heap's pairs to the lowest values, those
 * below `limit`. */
struct odd_filter {
    __m128i bias, limit;
    __m128i shifted_bias, shifted_limit; /* the same for the upper half of a shifted address */
};

static inline struct odd_filter odd_filter_for(uintptr_t base, size_t extent)
{
    int first = (int)(base >> 32), count = (int)((base + extent - 1) >> 32) - first + 1;
    int shifted_bias = (int)((unsigned)INT32_MIN - 2 * (unsigned)first);
    int shifted_limit = INT32_MIN + ((first + count) << ODD_FILTER_MOST_SHIFT) - 2 * first;
    return (struct odd_filter){_mm_set1_epi16((short)(INT16_MIN - first)),
                               _mm_set1_epi16((short)(INT16_MIN + count)),
                               _mm_set1_epi32(shifted_bias),
                               _mm_set_epi32(shifted_limit, INT32_MIN, shifted_limit, INT32_MIN)};
}

static inline __m128i odd_filter_load(uintptr_t at)
{
    return _mm_loadu_si128((const __m128i *)at);
}

static inline __m128i odd_filter_load_before(uintptr_t at, uintptr_t end)
{
    return at + ODD_FILTER_CHUNK <= end ? odd_filter_load(at)
                                        : _mm_loadl_epi64((const __m128i *)at);
}

/* The pairs at even offsets, biased. Those of plain words become ones that no address has. */
static inline __m128i odd_filter_even_pairs(const struct odd_filter *filter, __m128i bytes)
{
    __m128i is_untagged = _mm_srli_epi64(_mm_cmpeq_epi16(bytes, _mm_setzero_si128()), 48);
    return _mm_add_epi16(_mm_or_si128(bytes, _mm_slli_epi64(is_untagged, 32)), filter->bias);
}

/* All ones in the upper half of each word that may be a shifted address. */
static inline __m128i odd_filter_shifted(const struct odd_filter *filter, __m128i bytes)
{
    return _mm_cmplt_epi32(_mm_add_epi32(bytes, filter->shifted_bias), filter->shifted_limit);
}

/* False if there is no odd pointer in a range of one or more whole chunks. */
static inline bool odd_filter_suspects(const struct odd_filter *filter, uintptr_t start,
                                       uintptr_t end)
{
    __m128i first = odd_filter_load(start), even = odd_filter_even_pairs(filter, first);
    __m128i odd = _mm_add_epi16(_mm_slli_si128(first, 1), filter->bias);
    __m128i shifted = odd_filter_shifted(filter, first);
    for (uintptr_t at = start + ODD_FILTER_CHUNK; at < end; at += ODD_FILTER_CHUNK) {
        even = _mm_min_epi16(even, odd_filter_even_pairs(filter, odd_filter_load(at)));
        odd = _mm_min_epi16(odd, _mm_add_epi16(odd_filter_load(at - 1), filter->bias));
        shifted = _mm_or_si128(shifted, odd_filter_shifted(filter, odd_filter_load(at)));
    }
    return _mm_movemask_epi8(
        _mm_or_si128(shifted, _mm_cmplt_epi16(_mm_min_epi16(even, odd), filter->limit)));
}

/* The same but for shifted addresses, and in that one pass appends the plain pointers at `*top`. It
 * reads the words of a chunk only if they have a pair, and any pair that is not such a pointer's is
 * a reason for suspicion. */
static inline bool odd_filter_take_plain(const struct odd_filter *filter, uintptr_t start,
                                         uintptr_t end, uintptr_t base, size_t extent,
                                         uintptr_t **top)
{
    uintptr_t *const first = *top, *next = first, at = start;
    size_t pair_bytes = 0;
    __m128i odd = _mm_add_epi16(_mm_slli_si128(odd_filter_load(at), 1), filter->bias);
    for (;;) {
        __m128i even = _mm_add_epi16(odd_filter_load(at), filter->bias);
        unsigned pairs = _mm_movemask_epi8(_mm_cmplt_epi16(even, filter->limit));
        for (int i = 0; pairs && i < 2; i++) {
            uintptr_t word = __atomic_load_n((const uintptr_t *)at + i, __ATOMIC_RELAXED);
            *next = word;
            next += word - base < extent;
        }
        pair_bytes += __builtin_popcount(pairs);
        if ((at += ODD_FILTER_CHUNK) == end) break;
        odd = _mm_min_epi16(odd, _mm_add_epi16(odd_filter_load(at - 1), filter->bias));
    }
    *top = next;
    return pair_bytes != 2 * (size_t)(next - first) ||
           _mm_movemask_epi8(_mm_cmplt_epi16(odd, filter->limit));
}

/* As odd_filter_suspects for any range, with the widest vectors that the processor has. */
bool odd_filter_suspects_long(const struct odd_filter *filter, uintptr_t start, uintptr_t end);

/* For a chunk of a range, which may be cut short by its end: a bit for each byte that may be the
 * last of an odd pointer's address. */
static inline unsigned odd_filter_places(const struct odd_filter *filter, uintptr_t start,
                                         uintptr_t chunk, uintptr_t end)
{
    __m128i bytes = odd_filter_load_before(chunk, end);
    __m128i before = _mm_cvtsi32_si128(chunk > start ? ((const uint8_t *)chunk)[-1] : 0);
    __m128i odd = _mm_add_epi16(_mm_or_si128(_mm_slli_si128(bytes, 1), before), filter->bias);
    __m128i even = odd_filter_even_pairs(filter, bytes);
    return (_mm_movemask_epi8(_mm_cmplt_epi16(even, filter->limit)) & 0xaaaa) |
           (_mm_movemask_epi8(_mm_cmplt_epi16(odd, filter->limit)) & 0x5555);
}

/* Whether a word of the same chunk may be a shifted address. */
static inline bool odd_filter_has_shifted(const struct odd_filter *filter, uintptr_t chunk,
                                          uintptr_t end)
{
    return _mm_movemask_epi8(odd_filter_shifted(filter, odd_filter_load_before(chunk, end)));
}
