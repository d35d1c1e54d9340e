#include "collectors/mark/filter.h"

#include "stackscan/x86_64/machine.h"

size_t filter_scalar(const uintptr_t *words, size_t count, uintptr_t base, size_t extent,
                     uintptr_t *found)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uintptr_t word = words[i];
        found[kept] = word;
        kept += word - base < extent;
    }
    return kept;
}

word_filter *filter_choose(void)
{
    return machine_has_avx512() ? filter_avx512 : machine_has_avx2() ? filter_avx2 : filter_scalar;
}
