#include "collectors/distributed/exports.h"

#include "collectors/distributed/returns.h"

#include <search.h>
#include <stdlib.h>

/* The handle is the key of the second tree. It stays the same while it is in the root range. */
struct export
{
    uint64_t address;
    houki_value object;
    size_t place;       /* of the object in the range */
    struct share share; /* an indirection's */
    uint64_t weight;
    bool is_marked;
    LIST_ENTRY(export) link;
};

static int compare_objects(const void *one, const void *other)
{
    uintptr_t a = (uintptr_t)((const struct export *)one)->object,
              b = (uintptr_t)((const struct export *)other)->object;
    return (a > b) - (a < b);
}

static struct export *find(houki_node *node, uint64_t address)
{
    struct export **found = tfind(&address, &node->exports.by_address, compare_keys);
    return found ? *found : NULL;
}

static struct export *add(houki_node *node)
{
    struct export *entry = must(calloc(1, sizeof *entry));
    entry->address = (uint64_t)node->transport.rank << RANK_SHIFT | ++node->exports.last_number;
    must(tsearch(entry, &node->exports.by_address, compare_keys));
    LIST_INSERT_HEAD(&node->exports.all, entry, link);
    return entry;
}

static void widen_range(houki_heap *heap, struct exports *exports)
{
    size_t capacity = 2 * exports->capacity + 64;
    if (exports->objects) houki_heap_remove_roots(heap, exports->objects);
    exports->objects = must(reallocarray(exports->objects, capacity, sizeof(houki_value)));
    for (size_t place = capacity; place-- > exports->capacity;) {
        exports->objects[place] = NULL;
        words_add(&exports->free_places, place);
    }
    exports->capacity = capacity;
    if (!houki_private_add_outer_roots(heap, exports->objects, capacity * sizeof(houki_value)))
        must(NULL);
}

uint64_t exports_add_object(houki_node *node, houki_value object)
{
    struct exports *exports = &node->exports;
    struct export **found =
        tfind(&(struct export){.object = object}, &exports->by_object, compare_objects);
    if (found) return (*found)->address;
    if (!exports->free_places.count) widen_range(node->heap, exports);
    struct export *entry = add(node);
    entry->place = exports->free_places.at[--exports->free_places.count];
    exports->objects[entry->place] = entry->object = object;
    must(tsearch(entry, &exports->by_object, compare_objects));
    node->statistics.exports++;
    return entry->address;
}

uint64_t exports_add_indirection(houki_node *node, struct share share)
{
    struct export *entry = add(node);
    entry->share = share;
    node->statistics.indirections++;
    return entry->address;
}

struct share exports_issue(houki_node *node, uint64_t address)
{
    find(node, address)->weight += FRESH_WEIGHT;
    node->statistics.issued_weight += FRESH_WEIGHT;
    return (struct share){address, FRESH_WEIGHT, true};
}

static void let_go(struct exports *exports, struct export *entry)
{
    if (!entry->object) return;
    tdelete(entry, &exports->by_object, compare_objects);
    exports->objects[entry->place] = entry->object = NULL;
    words_add(&exports->free_places, entry->place);
}

bool exports_take_back(houki_node *node, uint64_t address, uint64_t weight)
{
    struct export *entry = find(node, address);
    if (!entry || weight > entry->weight) return false;
    node->statistics.issued_weight -= weight;
    if ((entry->weight -= weight)) return true;
    if (entry->share.weight) {
        node->statistics.held_weight -= entry->share.weight;
        returns_add(node, entry->share);
        node->statistics.indirections--;
    } else {
        let_go(&node->exports, entry);
        node->statistics.exports--;
    }
    tdelete(entry, &node->exports.by_address, compare_keys);
    LIST_REMOVE(entry, link);
    free(entry);
    return true;
}

bool exports_have(houki_node *node, uint64_t address)
{
    return find(node, address);
}

houki_value exports_object(houki_node *node, uint64_t address)
{
    const struct export *entry = find(node, address);
    return entry ? entry->object : NULL;
}

houki_value exports_mark(houki_node *node, uint64_t address)
{
    struct export *entry = find(node, address);
    if (!entry || entry->is_marked) return NULL;
    entry->is_marked = true;
    return entry->object;
}

void exports_sweep(houki_node *node)
{
    for (struct export *entry = LIST_FIRST(&node->exports.all); entry;
         entry = LIST_NEXT(entry, link)) {
        if (!entry->is_marked) let_go(&node->exports, entry);
        entry->is_marked = false;
    }
}

void exports_release(houki_node *node)
{
    struct exports *exports = &node->exports;
    for (struct export *entry = LIST_FIRST(&exports->all); entry; entry = LIST_NEXT(entry, link))
        let_go(exports, entry);
    tdestroy(exports->by_address, free);
    if (exports->objects) houki_heap_remove_roots(node->heap, exports->objects);
    free(exports->objects);
    free(exports->free_places.at);
}
