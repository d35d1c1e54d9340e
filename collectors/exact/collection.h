/* When a collection starts, and what is done around each. */
#pragma once
#include "collectors/exact/heap.h"

enum { LEAST_ALLOWANCE = 4 << 20, SPARE_BYTES = 2 * LEAST_ALLOWANCE };

/* For a collector that visits all that is live: as much again as that, and the roots. */
static inline size_t collection_usual_allowance(const houki_heap *heap)
{
    size_t work = heap->used + heap->handles.searched_bytes;
    return work > LEAST_ALLOWANCE ? work : LEAST_ALLOWANCE;
}

void collection_allow(houki_heap *heap, size_t bytes);
void collection_run(houki_heap *heap, bool is_full);

/* Call when until_look is below 0. It may collect. */
void collection_consider(houki_heap *heap);

/* Between these the program waits. */
struct pause {
    double began_ms;
    uint64_t work;
};
struct pause pause_begin(const houki_heap *heap);
void pause_end(houki_heap *heap, struct pause pause);
