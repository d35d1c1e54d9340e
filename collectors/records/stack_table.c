#include "collectors/records/stack_table.h"

#include "stackscan/linux/lock.h"
#include "stackscan/linux/region.h"

#include <string.h>

enum { FIRST_TABLE = 512 };

struct table {
    size_t mask;
    const struct trace *_Atomic entries[];
};

static struct lock lock;
static struct table *_Atomic table;
static _Atomic uint32_t count = 1;
static struct region by_number = {.limit = MOST_TRACES * sizeof(struct trace *)};

/* Holds the traces and every table. Old tables stay, for threads that are still in them. */
static struct region storage = {.limit = (size_t)64 << 30};
static size_t storage_used;

static void *store(size_t size)
{
    return region_take(&storage, &storage_used, size);
}

static uint32_t hash_of(enum allocator allocator, const location *frames, size_t depth)
{
    uint64_t hash = depth * ALLOCATOR_COUNT + allocator;
    for (size_t i = 0; i < depth; i++) hash = (hash << 13 | hash >> 51) + frames[i] * 0x9e3779b1U;
    return (hash ^ hash >> 29) * UINT64_C(0xbf58476d1ce4e5b9) >> 32;
}

static uint32_t find(uint32_t hash, enum allocator allocator, const location *frames, size_t depth)
{
    const struct table *now = atomic_load_explicit(&table, memory_order_acquire);
    for (size_t i = hash; now; i++) {
        const struct trace *trace =
            atomic_load_explicit(&now->entries[i & now->mask], memory_order_acquire);
        if (!trace) break;
        if (trace->hash == hash && trace->allocator == allocator && trace->depth == depth &&
            !memcmp(trace->frames, frames, depth * sizeof *frames))
            return trace->number;
    }
    return 0;
}

static void insert(struct table *into, const struct trace *trace)
{
    size_t i = trace->hash;
    while (into->entries[i & into->mask]) i++;
    atomic_store_explicit(&into->entries[i & into->mask], trace, memory_order_release);
}

static bool make_room(void)
{
    if (table && count < table->mask / 2) return true;
    size_t size = table ? 2 * (table->mask + 1) : FIRST_TABLE;
    struct table *larger = store(sizeof *larger + size * sizeof(struct trace *));
    if (!larger) return false;
    larger->mask = size - 1;
    for (uint32_t number = 1; number < count; number++) insert(larger, stack_table_at(number));
    table = larger;
    return true;
}

static uint32_t add(uint32_t hash, enum allocator allocator, const location *frames, size_t depth)
{
    struct trace **entry = region_element(&by_number, count, sizeof(struct trace *));
    if (!entry || !make_room() || !(*entry = store(sizeof **entry + depth * sizeof *frames)))
        return 0;
    **entry = (struct trace){hash, count, depth, allocator};
    memcpy((*entry)->frames, frames, depth * sizeof *frames);
    count++;
    insert(table, *entry);
    return (*entry)->number;
}

uint32_t stack_table_intern(uint8_t allocator, const location *frames, size_t depth)
{
    uint32_t hash = hash_of(allocator, frames, depth),
             number = find(hash, allocator, frames, depth);
    if (number || !depth) return number;
    lock_acquire(&lock);
    if (!(number = find(hash, allocator, frames, depth)))
        number = add(hash, allocator, frames, depth);
    lock_release(&lock);
    return number;
}

uint32_t stack_table_count(void)
{
    return count;
}

const struct trace *stack_table_at(uint32_t number)
{
    static const struct trace empty;
    return number ? ((struct trace **)by_number.base)[number] : &empty;
}

void stack_table_before_fork(void)
{
    lock_acquire(&lock);
}

void stack_table_after_fork(void)
{
    lock_release(&lock);
}
