/* Cells in size classes, each class in a space of its own: every size up to 32 words, then four to
 * each doubling. A heap is charged for whole cells. */
#pragma once
#include "collectors/exact/heap.h"

enum { CELL_CLASSES = 140 };

struct cell_class {
    struct space space; /* reserved at its first use */
    size_t words;
    uintptr_t *free; /* a list, through each cell's first word */
};

struct cells {
    struct cell_class classes[CELL_CLASSES];
};

/* NULL if the heap is full. */
void *cells_take(houki_heap *heap, struct cells *cells, size_t words);
void cells_give(houki_heap *heap, struct cells *cells, void *cell, size_t words);
