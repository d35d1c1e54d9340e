#include "stackscan/x86_64/machine.h"

#include <sys/platform/x86.h>

static void write_rights(uint32_t rights)
{
    __asm__ volatile("wrpkru" : : "a"(rights), "c"(0), "d"(0) : "memory");
}

uint32_t machine_open_protection_keys(void)
{
    if (!CPU_FEATURE_PRESENT(OSPKE)) return 0;
    uint32_t rights;
    __asm__ volatile("rdpkru" : "=a"(rights) : "c"(0) : "rdx");
    write_rights(0);
    return rights;
}

void machine_restore_protection_keys(uint32_t rights)
{
    if (rights) write_rights(rights);
}

/* glibc has asked the processor already, and cpuid is slow in a virtual machine. */
bool machine_has_avx2(void)
{
    return CPU_FEATURE_ACTIVE(AVX2);
}

/* The first processors to have it slow down for a while after using it. They lack VBMI2. */
bool machine_has_avx512(void)
{
    return CPU_FEATURE_ACTIVE(AVX512F) && CPU_FEATURE_ACTIVE(AVX512_VBMI2);
}

/* The compiler takes none of them to survive this call, and knows nothing of the upper sixteen. */
__attribute__((noinline)) void machine_clear_vectors(void)
{
    if (CPU_FEATURE_ACTIVE(AVX512F))
        __asm__ volatile(".irp n, 16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
                         "vpxord %zmm\\n, %zmm\\n, %zmm\\n\n"
                         ".endr");
    if (CPU_FEATURE_ACTIVE(AVX))
        __asm__ volatile("vzeroall");
    else
        __asm__ volatile(".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"
                         "pxor %xmm\\n, %xmm\\n\n"
                         ".endr");
}
