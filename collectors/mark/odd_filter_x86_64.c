#include "collectors/mark/odd_filter_x86_64.h"

#include "stackscan/x86_64/machine.h"

#include <immintrin.h>

enum { WIDE_CHUNK = sizeof(__m256i) };

/* The byte before `start` is read too. The last chunk overlaps the one before it. */
__attribute__((target("avx2"))) static bool suspects_avx2(const struct odd_filter *filter,
                                                          uintptr_t start, uintptr_t end)
{
    const __m256i bias = _mm256_broadcastsi128_si256(filter->bias);
    const uintptr_t last = end - WIDE_CHUNK;
    __m256i even = _mm256_set1_epi16(INT16_MAX), odd = even;
    const __m256i shifted_bias = _mm256_broadcastsi128_si256(filter->shifted_bias);
    __m256i shifted = _mm256_set1_epi32(INT32_MAX);
    for (uintptr_t next = start; next < end; next += WIDE_CHUNK) {
        uintptr_t at = next < last ? next : last;
        __m256i bytes = _mm256_loadu_si256((const __m256i *)at);
        shifted = _mm256_min_epi32(shifted, _mm256_add_epi32(bytes, shifted_bias));
        __m256i is_untagged =
            _mm256_srli_epi64(_mm256_cmpeq_epi16(bytes, _mm256_setzero_si256()), 48);
        bytes = _mm256_or_si256(bytes, _mm256_slli_epi64(is_untagged, 32));
        even = _mm256_min_epi16(even, _mm256_add_epi16(bytes, bias));
        bytes = _mm256_loadu_si256((const __m256i *)(at - 1));
        odd = _mm256_min_epi16(odd, _mm256_add_epi16(bytes, bias));
    }
    __m256i limit = _mm256_broadcastsi128_si256(filter->limit);
    shifted = _mm256_cmpgt_epi32(_mm256_broadcastsi128_si256(filter->shifted_limit), shifted);
    return _mm256_movemask_epi8(
        _mm256_or_si256(shifted, _mm256_cmpgt_epi16(limit, _mm256_min_epi16(even, odd))));
}

/* What is left over after the whole chunks is looked at with the word before it. */
bool odd_filter_suspects_long(const struct odd_filter *filter, uintptr_t start, uintptr_t end)
{
    static _Atomic enum { UNKNOWN, NARROW, WIDE } width;
    if (width == UNKNOWN) width = machine_has_avx2() ? WIDE : NARROW;
    if (end - start < ODD_FILTER_CHUNK) return true;
    if (width == WIDE && end - start >= ODD_FILTER_CHUNK + WIDE_CHUNK)
        return odd_filter_suspects(filter, start, start + ODD_FILTER_CHUNK) ||
               suspects_avx2(filter, start + ODD_FILTER_CHUNK, end);
    size_t left_over = (end - start) % ODD_FILTER_CHUNK;
    return odd_filter_suspects(filter, start, end - left_over) ||
           (left_over && odd_filter_suspects(filter, end - ODD_FILTER_CHUNK, end));
}
