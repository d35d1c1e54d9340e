#include "collectors/heap/space.h"

#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

#define MOST_UNITS (LARGEST_HEAP / UNIT)

/* A program this small would pay more for clearing a huge page than for its few faults. */
enum { SMALL_HEAP = 2 << 20 };

static struct region memory = {.limit = LARGEST_HEAP};
static struct region first_units = {.limit = MOST_UNITS * sizeof *heap.first_unit};
static struct region spans = {.limit = MOST_UNITS * sizeof *heap.spans};
static struct region bits = {.limit = MOST_UNITS * WORDS_PER_UNIT * sizeof *heap.bits};
static struct region remote = {.limit = MOST_UNITS * WORDS_PER_UNIT * sizeof *heap.remote};
static struct region joined = {.limit = MOST_UNITS * WORDS_PER_UNIT * sizeof *heap.joined};
static struct region quarantined; /* its limit stays 0 unless it is wanted */
static struct region survivors = {.limit = MOST_UNITS};

void space_add_quarantine(void)
{
    quarantined.limit = remote.limit;
}

static bool grow_tables(size_t unit_count)
{
    struct region *tables[] = {&first_units, &spans,       &bits,     &remote,
                               &joined,      &quarantined, &survivors};
    for (size_t i = 0; i < sizeof tables / sizeof(struct region *); i++)
        if (!region_grow(tables[i], tables[i]->limit / MOST_UNITS * unit_count)) return false;
    return true;
}

/* Marking a large heap reads the bits all over, and would miss the TLB at each. */
static void use_huge_pages_for_bits(void)
{
    if (bits.size >= MACHINE_HUGE_PAGE && bits.size % MACHINE_HUGE_PAGE &&
        region_grow(&bits, round_up(bits.size, MACHINE_HUGE_PAGE)))
        system_call(SYS_madvise, bits.base, bits.size, MADV_HUGEPAGE);
}

static void publish_tables(void)
{
    heap.base = memory.base;
    heap.first_unit = (uint32_t *)first_units.base;
    heap.spans = (struct span *)spans.base;
    heap.bits = (struct slot_bits *)bits.base;
    heap.remote = (_Atomic uint64_t *)remote.base;
    heap.joined = (uint64_t *)joined.base;
    heap.quarantined = (_Atomic uint64_t *)quarantined.base;
    heap.has_survivor = (uint8_t *)survivors.base;
    heap.spans[0].owner = OWNER_NONE;
}

bool space_grow(uint32_t unit_count, bool is_dense)
{
    if (!memory.base) region_place_heap(&memory);
    size_t old_size = memory.size, size = (size_t)unit_count * UNIT;
    if (!region_grow(&memory, size)) return false;
    if (!grow_tables(unit_count)) {
        region_shrink(&memory, old_size);
        return false;
    }
    if (is_dense && old_size >= SMALL_HEAP)
        system_call(SYS_madvise, memory.base + old_size, size - old_size, MADV_HUGEPAGE);
    if (is_dense) use_huge_pages_for_bits();
    if (!heap.base) publish_tables();
    atomic_store_explicit(&heap.extent, size, memory_order_release);
    return true;
}

void space_shrink(uint32_t unit_count)
{
    atomic_store(&heap.extent, (size_t)unit_count * UNIT);
    region_shrink(&memory, (size_t)unit_count * UNIT);
}

bool space_discard(uint32_t first, uint32_t count)
{
    /* The bits of units in no span mean nothing, so their pages can go too. */
    size_t per_unit = WORDS_PER_UNIT * sizeof *heap.bits;
    size_t start = round_up(first * per_unit, MACHINE_PAGE);
    size_t end = round_down((first + count) * per_unit, MACHINE_PAGE);
    if (start < end) region_discard(&bits, start, end - start);
    return region_discard(&memory, (size_t)first * UNIT, (size_t)count * UNIT);
}

bool space_reset(uint32_t first, uint32_t count)
{
    return !system_failed(system_call(SYS_mmap, memory.base + (size_t)first * UNIT,
                                      (size_t)count * UNIT, PROT_READ | PROT_WRITE,
                                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1));
}
