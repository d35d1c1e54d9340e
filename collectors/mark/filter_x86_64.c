#include "collectors/mark/filter.h"

#include <immintrin.h>

/* AVX2 compares only signed numbers, so both sides are moved by 2^63. */
__attribute__((target("avx2"))) size_t filter_avx2(const uintptr_t *words, size_t count,
                                                   uintptr_t base, size_t extent, uintptr_t *found)
{
    enum { LINE = 8 };
    const __m256i shift = _mm256_set1_epi64x((long long)(base ^ (UINT64_C(1) << 63)));
    const __m256i limit = _mm256_set1_epi64x((long long)(extent ^ (UINT64_C(1) << 63)));
    size_t kept = 0, i = 0;
    for (; i + LINE <= count; i += LINE) {
        const __m256i *line = (const __m256i *)(words + i);
        __m256i low = _mm256_cmpgt_epi64(limit, _mm256_sub_epi64(_mm256_loadu_si256(line), shift));
        __m256i high =
            _mm256_cmpgt_epi64(limit, _mm256_sub_epi64(_mm256_loadu_si256(line + 1), shift));
        __m256i any = _mm256_or_si256(low, high);
        if (_mm256_testz_si256(any, any)) continue;
        for (size_t j = 0; j < LINE; j++) {
            uintptr_t word = words[i + j];
            found[kept] = word;
            kept += word - base < extent;
        }
    }
    _mm256_zeroall(); /* addresses left here would be roots at the next stop */
    return kept + filter_scalar(words + i, count - i, base, extent, found + kept);
}
