/* A memory view makes the stopped process readable, for as long as a piece of work looks at it. */
#pragma once
#include "collectors/mark/marker.h"
#include "stackscan/roots/roots.h"
#include "stackscan/roots/snapshot.h"

struct memory_view {
    const struct world *world;
    struct pages pages;
};

/* Reads the mappings, opens the protected ones in the heap, and runs `work` under faults_catch. */
enum obstacle memory_view_run(const struct world *world,
                              enum obstacle (*work)(struct memory_view *view, void *argument),
                              void *argument);

/* The mapping at an index if it starts before the end of the heap, or NULL. */
struct mapping *memory_view_heap_mapping(size_t index);

/* Writes to remapped spans are not tracked, so their blocks have to be taken as roots. */
void memory_view_scan_remapped_spans(struct memory_view *view, struct marker *marker);

/* Takes a snapshot, as snapshot_capture and snapshot_fork do. */
bool memory_view_fork(const struct world *world, struct snapshot *snapshot, size_t result_size,
                      bool (*work)(void *), void *argument);
