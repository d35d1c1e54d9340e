#include "collectors/mark/filter.h"

#include <immintrin.h>

/* AVX2 compares only signed numbers, so both sides are moved by 2^63. It cannot compress either, so
 * each mask has a permutation: a nibble for each half of a word. */
__attribute__((target("avx2"))) size_t filter_avx2(const uintptr_t *words, size_t count,
                                                   uintptr_t base, size_t extent, uintptr_t *found)
{
    enum { LANES = 4 };
    static const int permutations[] = {0,      0x10,     0x32,     0x3210,    0x54,   0x5410,
                                       0x5432, 0x543210, 0x76,     0x7610,    0x7632, 0x763210,
                                       0x7654, 0x765410, 0x765432, 0x76543210};
    const __m256i shift = _mm256_set1_epi64x((long long)(base ^ (UINT64_C(1) << 63)));
    const __m256i limit = _mm256_set1_epi64x((long long)(extent ^ (UINT64_C(1) << 63)));
    const __m256i nibbles = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    size_t kept = 0, i = 0;
    for (; i + LANES <= count; i += LANES) {
        __m256i some = _mm256_loadu_si256((const __m256i *)(words + i));
        __m256i inside = _mm256_cmpgt_epi64(limit, _mm256_sub_epi64(some, shift));
        int mask = _mm256_movemask_pd(_mm256_castsi256_pd(inside));
        __m256i order = _mm256_srlv_epi32(_mm256_set1_epi32(permutations[mask]), nibbles);
        _mm256_storeu_si256((__m256i *)(found + kept), _mm256_permutevar8x32_epi32(some, order));
        kept += __builtin_popcount(mask);
    }
    _mm256_zeroall(); /* addresses left here would be roots at the next stop */
    return kept + filter_scalar(words + i, count - i, base, extent, found + kept);
}

/* Compressing straight to memory is microcoded on some processors, so it goes by a register. */
__attribute__((target("avx512f"))) size_t
filter_avx512(const uintptr_t *words, size_t count, uintptr_t base, size_t extent, uintptr_t *found)
{
    enum { LANES = 8 };
    const __m512i start = _mm512_set1_epi64((long long)base),
                  limit = _mm512_set1_epi64((long long)extent);
    size_t kept = 0, i = 0;
    for (; i + LANES <= count; i += LANES) {
        __m512i some = _mm512_loadu_si512(words + i);
        __mmask8 inside = _mm512_cmplt_epu64_mask(_mm512_sub_epi64(some, start), limit);
        _mm512_storeu_si512(found + kept, _mm512_maskz_compress_epi64(inside, some));
        kept += __builtin_popcount(inside);
    }
    __mmask8 rest = (1U << (count - i)) - 1;
    __m512i last = _mm512_maskz_loadu_epi64(rest, words + i);
    __mmask8 inside = _mm512_mask_cmplt_epu64_mask(rest, _mm512_sub_epi64(last, start), limit);
    _mm512_mask_storeu_epi64(found + kept, rest, _mm512_maskz_compress_epi64(inside, last));
    _mm256_zeroall();
    return kept + __builtin_popcount(inside);
}
