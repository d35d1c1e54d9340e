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
