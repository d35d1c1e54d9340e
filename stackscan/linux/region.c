#include "stackscan/linux/region.h"

#include "stackscan/linux/system.h"

#include <stdatomic.h>
#include <sys/mman.h>

enum { GROWTH_STEP = 64 << 10 };

static struct region *_Atomic regions;
static _Atomic size_t placed_bytes;

/* The heap starts here and the other regions lie below. The address is between the legacy mmap
 * area and executables, and its top two bytes are rare in data at any offset: UTF-8 never has them
 * in that order, and as the top of a float they mean at least 2.5e10. It is as random as the
 * addresses of this library and of the stack, and the same on every call. */
static uintptr_t zone(void)
{
    extern void *__libc_stack_end;
    uint64_t noise =
        ((uintptr_t)&regions ^ (uintptr_t)__libc_stack_end << 16) * UINT64_C(0x9e3779b97f4a7c15);
    uintptr_t terabyte = 0x50 + (noise >> 62), huge_page = noise >> 40 & 0xffff;
    return terabyte << 40 | UINT64_C(0xc0) << 32 | huge_page * MACHINE_HUGE_PAGE;
}

static void enlist(struct region *region, uintptr_t base)
{
    region->base = (char *)base;
    region->next = atomic_load(&regions);
    while (!atomic_compare_exchange_weak(&regions, &region->next, region)) continue;
}

/* The gap after each region is also the guard below the next, should that be a stack. */
static void place(struct region *region)
{
    size_t extent = round_up(region->limit, MACHINE_HUGE_PAGE) + MACHINE_HUGE_PAGE;
    enlist(region, zone() - atomic_fetch_add(&placed_bytes, extent) - extent);
}

void region_place_heap(struct region *region)
{
    enlist(region, zone());
}

void region_adopt(struct region *region, void *start, void *end)
{
    region->size = region->limit = (char *)end - (char *)start;
    enlist(region, (uintptr_t)start);
}

/* Where huge pages are the system's default, one touch of a sparse table would cost 2 MiB. */
static void advise_page_size(const struct region *region, size_t start, size_t end)
{
    if (!system_is_confined)
        system_call(SYS_madvise, region->base + start, end - start,
                    region->is_dense ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

bool region_grow(struct region *region, size_t size)
{
    if (size <= region->size) return true;
    if (size > region->limit) return false;
    if (!region->base) place(region);

    char *end = region->base + region->size;
    size_t step = region->is_dense && size > MACHINE_HUGE_PAGE ? MACHINE_HUGE_PAGE : GROWTH_STEP;
    size_t extra = round_up(size, step) - region->size;
    long mapped = system_call(SYS_mmap, end, extra, PROT_READ | PROT_WRITE,
                              (region->is_shared ? MAP_SHARED : MAP_PRIVATE) | MAP_ANONYMOUS |
                                  MAP_NORESERVE | MAP_FIXED_NOREPLACE,
                              -1);
    if (mapped != (long)end) {
        /* Kernels before 4.17 take the address as a hint. */
        if (!system_failed(mapped)) system_call(SYS_munmap, mapped, extra);
        return false;
    }
    if (region->size + extra >= MACHINE_HUGE_PAGE)
        advise_page_size(region, region->size < MACHINE_HUGE_PAGE ? 0 : region->size,
                         region->size + extra);
    region->size += extra;
    return true;
}

void region_shrink(struct region *region, size_t size)
{
    size = round_up(size, GROWTH_STEP);
    if (size < region->size && !system_call(SYS_munmap, region->base + size, region->size - size))
        region->size = size;
}

bool region_discard(const struct region *region, size_t offset, size_t size)
{
    return !system_call(SYS_madvise, region->base + offset, size, MADV_DONTNEED);
}

bool region_replace(const struct region *region, size_t offset, size_t size)
{
    if (system_failed(system_call(SYS_mmap, region->base + offset, size, PROT_READ | PROT_WRITE,
                                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1)))
        return false;
    advise_page_size(region, offset, offset + size);
    return true;
}

const struct region *region_first_within(uintptr_t start, uintptr_t end)
{
    const struct region *first = NULL;
    for (const struct region *region = atomic_load(&regions); region; region = region->next) {
        uintptr_t base = (uintptr_t)region->base;
        if (!region->size || base >= end || base + region->size <= start) continue;
        if (!first || region->base < first->base) first = region;
    }
    return first;
}
