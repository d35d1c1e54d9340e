#include "collectors/exact/handles.h"

#include "collectors/exact/collection.h"
#include "collectors/exact/errors.h"

#include <stdlib.h>

/* The table's own address is often on the stack, so its first cell stays empty. */
enum { FIRST_CELL = 1, LEAST_CELLS = 32 << 10 };

bool handles_start(houki_heap *heap)
{
    struct handles *handles = &heap->handles;
    size_t most_objects = heap->capacity / (LEAST_WORDS * WORD);
    struct space table, lists;
    handles->most = 2 * most_objects + LEAST_CELLS;
    if (!own_stack_find(&handles->stack) ||
        !heap_reserve(heap, &table, (handles->most + 1) * WORD) ||
        !heap_reserve(heap, &lists, 2 * most_objects * sizeof(struct root)))
        return false;
    handles->cells = table.start;
    handles->next = FIRST_CELL;
    handles->end = LEAST_CELLS;
    handles->roots = (struct root *)lists.start;
    handles->earlier_roots = handles->roots + most_objects;
    return true;
}

void handles_stop(houki_heap *heap)
{
    free(heap->handles.ranges);
}

/* The cell is emptied for now, so that it is listed once. */
static void keep(struct handles *handles, uintptr_t *cell)
{
    if (!*cell) return;
    handles->roots[handles->root_count++] = (struct root){cell, *cell};
    *cell = 0;
}

static void search(const void *start, size_t size, void *context)
{
    struct handles *handles = context;
    const uintptr_t *at = (const uintptr_t *)(((uintptr_t)start + WORD - 1) & -WORD);
    const uintptr_t *end = (const uintptr_t *)(((uintptr_t)start + size) & -WORD);
    uintptr_t table = (uintptr_t)handles->cells, table_size = handles->most * WORD;
    for (; at < end; at++) {
        uintptr_t word = __atomic_load_n(at, __ATOMIC_RELAXED);
        if (word - table < table_size && word % WORD == 0) keep(handles, (uintptr_t *)word);
    }
    handles->searched_bytes += size;
}

static void search_ranges(struct handles *handles, bool are_outer)
{
    for (const struct root_range *at = handles->ranges; at < handles->ranges + handles->range_count;
         at++)
        if (at->is_outer == are_outer) search(at->start, at->size, handles);
}

/* A coroutine's stack may be a variable on the thread's own. */
static bool runs_in_a_range(const struct handles *handles)
{
    const char *frame = __builtin_frame_address(0);
    for (size_t i = 0; i < handles->range_count; i++)
        if ((uintptr_t)frame - (uintptr_t)handles->ranges[i].start < handles->ranges[i].size)
            return true;
    return false;
}

/* On a stack that is not the thread's own, nothing says which handles are dead, so all are kept. */
void handles_find_roots(houki_heap *heap)
{
    struct handles *handles = &heap->handles;
    struct root *earlier = handles->roots;
    size_t earlier_count = handles->root_count;
    handles->roots = handles->earlier_roots;
    handles->earlier_roots = earlier;
    handles->root_count = handles->searched_bytes = 0;

    if (runs_in_a_range(handles) || !own_roots_visit(&handles->stack, search, handles)) {
        for (size_t i = 0; i < earlier_count; i++) keep(handles, earlier[i].cell);
        for (size_t i = FIRST_CELL; i < handles->next; i++) keep(handles, &handles->cells[i]);
    }
    search_ranges(handles, false);
    handles->inner_root_count = handles->root_count;
    search_ranges(handles, true);

    memset(handles->cells, 0, handles->next * WORD);
    for (size_t i = 0; i < earlier_count; i++) *earlier[i].cell = 0;
    for (size_t i = 0; i < handles->root_count; i++)
        *handles->roots[i].cell = handles->roots[i].object;

    size_t wanted = LEAST_CELLS + 2 * handles->root_count + handles->searched_bytes / WORD / 2;
    handles->end = wanted < handles->most ? wanted : handles->most;
    handles->next = FIRST_CELL;
}

void handles_restore_hints(houki_heap *heap)
{
    const struct handles *handles = &heap->handles;
    for (const struct root *root = handles->roots; root < handles->roots + handles->root_count;
         root++)
        (*(struct object **)root->cell)->hint = root->cell - handles->cells;
}

size_t handles_make_room(houki_heap *heap)
{
    struct pause pause = pause_begin(heap);
    handles_find_roots(heap);
    pause_end(heap, pause);
    size_t index = FIRST_CELL;
    while (heap->handles.cells[index]) index++;
    return index;
}

bool houki_heap_add_roots(houki_heap *heap, const void *start, size_t size)
{
    if (!heap_is_mine(heap)) return false;
    if (!start || (uintptr_t)start + size < size)
        return fail("%zu bytes at %p are not a range of memory", size, start);
    struct handles *handles = &heap->handles;
    if (handles->range_count == handles->range_capacity) {
        size_t capacity = 2 * handles->range_capacity + 4;
        struct root_range *ranges = reallocarray(handles->ranges, capacity, sizeof *ranges);
        if (!ranges) return fail("no memory to note another root range");
        handles->ranges = ranges;
        handles->range_capacity = capacity;
    }
    handles->ranges[handles->range_count++] = (struct root_range){start, size, false};
    return true;
}

bool houki_heap_remove_roots(houki_heap *heap, const void *start)
{
    if (!heap_is_mine(heap)) return false;
    struct handles *handles = &heap->handles;
    for (size_t i = handles->range_count; i--;) {
        if (handles->ranges[i].start != start) continue;
        handles->ranges[i] = handles->ranges[--handles->range_count];
        return true;
    }
    return fail("no root range starts at %p", start);
}
