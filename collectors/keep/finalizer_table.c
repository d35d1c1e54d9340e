#include "collectors/keep/finalizer_table.h"

enum { LEAST_CAPACITY = 2048 };

static size_t home_of(const struct finalizer_table *table, const void *block)
{
    return ((uintptr_t)block * UINT64_C(0x9e3779b97f4a7c15) >> 28) & (table->capacity - 1);
}

/* The block's entry, or the unused one where it would go. */
static struct finalizer *place_for(const struct finalizer_table *table, const void *block)
{
    size_t i = home_of(table, block);
    while (table->entries[i].block && table->entries[i].block != block)
        i = (i + 1) & (table->capacity - 1);
    return &table->entries[i];
}

static bool resize(struct finalizer_table *table, size_t capacity)
{
    const struct finalizer *old = table->entries, *end = old + table->capacity;
    bool is_in_first = old && (const char *)old == table->regions[0].base;
    struct region *next = &table->regions[is_in_first];
    next->limit = (size_t)256 << 30;
    if (!region_grow(next, capacity * sizeof *old)) return false;
    table->entries = (struct finalizer *)next->base;
    table->capacity = capacity;
    for (; old < end; old++)
        if (old->block) *place_for(table, old->block) = *old;
    region_shrink(&table->regions[!is_in_first], 0);
    return true;
}

struct finalizer *finalizer_table_find(const struct finalizer_table *table, const void *block)
{
    struct finalizer *entry = table->count ? place_for(table, block) : NULL;
    return entry && entry->block ? entry : NULL;
}

bool finalizer_table_put(struct finalizer_table *table, struct finalizer finalizer)
{
    bool is_crowded = table->count >= table->capacity / 2;
    if (is_crowded && !resize(table, table->capacity ? 2 * table->capacity : LEAST_CAPACITY) &&
        table->count + 1 >= table->capacity)
        return false;
    struct finalizer *entry = place_for(table, finalizer.block);
    table->count += !entry->block;
    *entry = finalizer;
    return true;
}

/* Later entries move back into the gap, unless that would take them before their home. */
void finalizer_table_remove(struct finalizer_table *table, struct finalizer *entry)
{
    size_t mask = table->capacity - 1, gap = entry - table->entries;
    for (size_t i = (gap + 1) & mask; table->entries[i].block; i = (i + 1) & mask) {
        if (((i - home_of(table, table->entries[i].block)) & mask) < ((i - gap) & mask)) continue;
        table->entries[gap] = table->entries[i];
        gap = i;
    }
    table->entries[gap] = (struct finalizer){0};
    if (--table->count < table->capacity / 16 && table->capacity > LEAST_CAPACITY)
        resize(table, table->capacity / 2);
}
