#include "collectors/heap/space.h"

#include "collectors/heap/huge_pages.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

#define MOST_UNITS (LARGEST_HEAP / UNIT)

enum { BITS_PER_UNIT = WORDS_PER_UNIT * sizeof(struct slot_bits) }; /* in bytes */

/* Whole cache lines, for slots of 128 bytes or more and of 48 or more. */
enum { FEW_WORDS = 4, SOME_WORDS = 12 };

static struct region memory = {.limit = LARGEST_HEAP};
static struct region first_units = {.limit = MOST_UNITS * sizeof *heap.first_unit};
static struct region spans = {.limit = MOST_UNITS * sizeof *heap.spans};
static struct region bits = {.limit = MOST_UNITS * WORDS_PER_UNIT * sizeof(struct slot_bits)};
static struct region few_bits = {.limit = MOST_UNITS * FEW_WORDS * sizeof(struct slot_bits)};
static struct region some_bits = {.limit = MOST_UNITS * SOME_WORDS * sizeof(struct slot_bits)};
static struct region remote = {.limit = MOST_UNITS * WORDS_PER_UNIT * sizeof *heap.remote};
static struct region joined = {.limit = MOST_UNITS * WORDS_PER_UNIT * sizeof *heap.joined};
static struct region quarantined; /* its limit stays 0 unless it is wanted */
static struct region survivors = {.limit = MOST_UNITS};
static struct region notes = {.limit = MOST_UNITS * sizeof *heap.notes};
static struct region tags[MOST_TAG_SHIFT + 1];
static size_t huge_bits_end; /* no page of the bits past this offset is advised to be huge */

void space_add_quarantine(void)
{
    quarantined.limit = remote.limit;
}

static bool grow_tables(size_t unit_count)
{
    struct region *tables[] = {&first_units, &spans,  &bits,        &few_bits,  &some_bits,
                               &remote,      &joined, &quarantined, &survivors, &notes};
    for (size_t i = 0; i < sizeof tables / sizeof(struct region *); i++)
        if (!region_grow(tables[i], tables[i]->limit / MOST_UNITS * unit_count)) return false;
    return true;
}

/* Marking a large heap reads the bits all over, and would miss the TLB at each. */
static void use_huge_pages_for_bits(uint32_t unit)
{
    size_t start = round_down((size_t)unit * BITS_PER_UNIT, MACHINE_HUGE_PAGE);
    if (!start || start < huge_bits_end || !region_grow(&bits, start + MACHINE_HUGE_PAGE)) return;
    system_call(SYS_madvise, bits.base + start, MACHINE_HUGE_PAGE, MADV_HUGEPAGE);
    huge_bits_end = start + MACHINE_HUGE_PAGE;
}

struct slot_bits *space_bits_for(uint32_t unit, unsigned words, bool is_dense)
{
    if (words <= FEW_WORDS) return (struct slot_bits *)few_bits.base + (size_t)unit * FEW_WORDS;
    if (words <= SOME_WORDS) return (struct slot_bits *)some_bits.base + (size_t)unit * SOME_WORDS;
    if (is_dense) use_huge_pages_for_bits(unit);
    return (struct slot_bits *)bits.base + (size_t)unit * WORDS_PER_UNIT;
}

/* The bits of units in no span mean nothing, so their pages can go too. */
static void discard_bits(size_t first, size_t count)
{
    size_t start = round_up(first * BITS_PER_UNIT, MACHINE_PAGE);
    size_t end = round_down((first + count) * BITS_PER_UNIT, MACHINE_PAGE);
    if (start >= end) return;
    if (start < huge_bits_end) {
        size_t from = round_down(start, MACHINE_HUGE_PAGE);
        system_call(SYS_madvise, bits.base + from, huge_bits_end - from, MADV_NOHUGEPAGE);
        huge_bits_end = from;
    }
    region_discard(&bits, start, end - start);
}

bool space_add_tags(const struct span *span)
{
    unsigned shift = span_tag_shift(span);
    tags[shift].limit = (LARGEST_HEAP >> shift) + shift;
    if (!region_grow(&tags[shift], (heap_extent() >> shift) + shift)) return false;
    if (!heap.tags[shift])
        heap.tags[shift] = (uintptr_t)tags[shift].base + shift - ((uintptr_t)heap.base >> shift);
    return true;
}

static void discard_tags(size_t first, size_t count)
{
    for (unsigned shift = LEAST_TAG_SHIFT; shift <= MOST_TAG_SHIFT; shift++) {
        size_t start = round_up((first * UNIT >> shift) + shift, MACHINE_PAGE);
        size_t end = round_down((first + count) * UNIT >> shift, MACHINE_PAGE);
        if (end > tags[shift].size) end = tags[shift].size;
        if (start < end) region_discard(&tags[shift], start, end - start);
    }
}

static void publish_tables(void)
{
    heap.base = memory.base;
    heap.first_unit = (uint32_t *)first_units.base;
    heap.spans = (struct span *)spans.base;
    heap.remote = (_Atomic uint64_t *)remote.base;
    heap.joined = (uint64_t *)joined.base;
    heap.quarantined = (_Atomic uint64_t *)quarantined.base;
    heap.has_survivor = (uint8_t *)survivors.base;
    heap.notes = (struct unit_notes *)notes.base;
    heap.spans[0].owner = OWNER_NONE;
}

bool space_grow(uint32_t unit_count)
{
    if (!memory.base) region_place_heap(&memory);
    size_t old_size = memory.size, size = (size_t)unit_count * UNIT;
    if (!region_grow(&memory, size)) return false;
    if (!grow_tables(unit_count)) {
        region_shrink(&memory, old_size);
        return false;
    }
    if (!heap.base) publish_tables();
    atomic_store_explicit(&heap.extent, size, memory_order_release);
    return true;
}

void space_shrink(uint32_t unit_count)
{
    atomic_store(&heap.extent, (size_t)unit_count * UNIT);
    region_shrink(&memory, (size_t)unit_count * UNIT);
}

bool space_discard_pages(size_t offset, size_t size)
{
    uint32_t first = offset / UNIT;
    huge_pages_forbid((struct unit_run){first, round_up(offset + size, UNIT) / UNIT - first});
    return region_discard(&memory, offset, size);
}

bool space_discard(uint32_t first, uint32_t count)
{
    discard_bits(first, count);
    discard_tags(first, count);
    return space_discard_pages((size_t)first * UNIT, (size_t)count * UNIT);
}

bool space_reset(uint32_t first, uint32_t count)
{
    huge_pages_forbid((struct unit_run){first, count});
    return region_replace(&memory, (size_t)first * UNIT, (size_t)count * UNIT);
}
