#include "collectors/heap/shelf.h"

#include "collectors/heap/cache_table.h"
#include "collectors/heap/space.h"
#include "stackscan/linux/region.h"

/* A shelf holds the usual bytes, unless that would be too few blocks or too many. */
enum { USUAL_BYTES = 64 << 10, MOST_BYTES = 512 << 10, FEW_BLOCKS = 32, MOST_BLOCKS = 128 };

/* Each block that is shelved earns one credit. */
enum {
    FIRST_CREDIT = 1024,
    REFUSAL_COST = 4,
    MOST_CREDIT = 4096,
    CREDIT_FOR_FORGIVING = 64 << 10, /* that is earned beyond the most */
    LEAST_SIGNS = 16,
    MOST_DISAPPOINTMENTS = 14,
};

enum { RACK_SIZE = sizeof(struct shelved) * SHELF_CLASSES * MOST_BLOCKS };

static struct region racks = {.limit = (size_t)RACK_SIZE * MOST_CACHES};
static size_t used_by_racks;

static bool may_shelve(const struct cache *cache)
{
    return cache->frees_plainly && thread_heap.plain_sizes;
}

static void start(struct shelving *shelving)
{
    if (!shelving->rack) {
        struct heap_locked locked = central_lock();
        shelving->rack = region_take(&racks, &used_by_racks, RACK_SIZE);
        central_unlock(locked);
    }
    shelving->is_on = shelving->rack;
    shelving->credit = FIRST_CREDIT;
    shelving->signs = 0;
}

static struct shelved *bottom_of(const struct cache *cache, size_t size_class)
{
    return cache->shelving.rack + size_class * MOST_BLOCKS;
}

void shelving_hide(struct cache *cache, bool is_hidden)
{
    for (unsigned i = 0; cache->shelving.is_on && i < SHELF_CLASSES; i++) {
        struct shelf *shelf = &cache->shelves[i];
        if (shelf->end)
            __atomic_store_n(&shelf->bottom, is_hidden ? shelf->end : bottom_of(cache, i),
                             __ATOMIC_RELAXED);
    }
}

void shelving_stop(struct heap_locked locked, struct cache *cache)
{
    if (!cache->shelving.is_on) return;
    cache->shelving.is_on = false;
    for (unsigned i = 0; i < SHELF_CLASSES; i++) {
        struct shelf *shelf = &cache->shelves[i];
        if (!shelf->end) continue;
        /* Its thread may be looking, and must never find the top above the bottom. */
        const struct shelved *top = shelf->top;
        __atomic_store_n(&shelf->top, NULL, __ATOMIC_RELAXED);
        for (const struct shelved *entry = bottom_of(cache, i); entry < top; entry++)
            cache_free_locked(locked, cache, slot_containing(entry->block));
        shelf->end = NULL;
    }
}

void shelving_enlist(struct cache *cache, struct span *span)
{
    if (!cache->shelving.is_on || span_has_flag(span, SPAN_SHELVES) || !span_is_ordinary(span))
        return;
    struct heap_locked locked = central_lock();
    bool has_tags = space_add_tags(span);
    central_unlock(locked);
    if (!has_tags) return;
    span_clear_tags(span);
    atomic_fetch_or(&span->flags, SPAN_SHELVES);
    atomic_fetch_or(&span->owner, span_shelving_note(span));
}

void shelving_note_use(struct cache *cache, struct span *span, unsigned free_slots)
{
    struct shelving *shelving = &cache->shelving;
    if (!shelving->is_on && free_slots <= span->slot_count / 2 && may_shelve(cache) &&
        ++shelving->signs >= (unsigned)LEAST_SIGNS << shelving->disappointments)
        start(shelving);
    shelving_enlist(cache, span);
}

static void open_shelf(struct cache *cache, const struct span *span)
{
    size_t blocks = USUAL_BYTES / span->slot_size;
    blocks = blocks < FEW_BLOCKS ? FEW_BLOCKS : blocks < MOST_BLOCKS ? blocks : MOST_BLOCKS;
    if (blocks * span->slot_size > MOST_BYTES) blocks = MOST_BYTES / span->slot_size;
    struct shelved *bottom = bottom_of(cache, span->size_class);
    cache->shelves[span->size_class] =
        (struct shelf){bottom, bottom, bottom + blocks, heap.tags[span_tag_shift(span)]};
}

static void count_refusal(struct cache *cache)
{
    struct shelving *shelving = &cache->shelving;
    if (shelving->credit > MOST_CREDIT) shelving->credit = MOST_CREDIT;
    if ((shelving->credit -= REFUSAL_COST) >= 0) return;
    shelving->disappointments += shelving->disappointments < MOST_DISAPPOINTMENTS;
    struct heap_locked locked = central_lock();
    shelving_stop(locked, cache);
    central_unlock(locked);
}

void shelving_tick(struct cache *cache)
{
    struct shelving *shelving = &cache->shelving;
    if ((shelving->credit += SHELVINGS_BETWEEN_TICKS) < CREDIT_FOR_FORGIVING) return;
    shelving->credit = MOST_CREDIT;
    shelving->disappointments -= shelving->disappointments > 0;
}

/* A thread that finds spans with the flag has most likely taken over the work that gave it them.
 * Only the owner's shelves can have a span's small blocks, so it can take the flag away. */
bool shelving_accepts(struct cache *cache, struct slot slot)
{
    struct span *span = slot.span;
    struct shelving *shelving = &cache->shelving;
    bool is_own = cache_owns(cache, span);
    if (!shelving->is_on && !shelving->disappointments && may_shelve(cache)) start(shelving);
    if (!shelving->is_on) {
        if (!is_own || span_blocks_may_move(span)) return false;
        atomic_fetch_and(&span->owner, ~(uint64_t)OWNER_SHELVES);
        atomic_fetch_and(&span->flags, ~SPAN_SHELVES);
        return false;
    }

    struct shelf *shelf = &cache->shelves[span->size_class];
    if (!shelf->end && (is_own || cache->cursors[span->size_class].span)) open_shelf(cache, span);
    if (shelf_is_full(shelf) || !cache_may_shelve_from(cache, span)) {
        count_refusal(cache);
        return false;
    }
    shelf_put(shelf, (struct shelved){slot_start(slot), span_tag_of(span, slot_start(slot))});
    if (!++shelving->count) cache_tick_for_shelves(cache);
    return true;
}

size_t shelf_count(const struct shelf *shelf)
{
    uintptr_t top = (uintptr_t)__atomic_load_n(&shelf->top, __ATOMIC_RELAXED);
    uintptr_t bottom = (uintptr_t)__atomic_load_n(&shelf->bottom, __ATOMIC_RELAXED);
    size_t count = (top - bottom) / sizeof *shelf->top;
    return count <= MOST_BLOCKS ? count : 0;
}
