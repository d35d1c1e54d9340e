/* The steps that collectors are made of, and what one collection has measured so far.
 * For use inside world_enter. */
#pragma once
#include "collectors/heap/central.h"
#include "collectors/mark/marker.h"
#include "stackscan/world.h"

struct cycle {
    struct marker *marker;

    /* While the world is stopped. */
    struct world world;
    struct heap_locked locked;
    uint64_t stopped_at;

    uint64_t longest_pause, total_pause;
    size_t root_bytes;
    size_t allocated_bytes; /* before the sweep */
    size_t thread_count;
    bool was_selective;
};

/* Stops the world, and brings the object table up to date. */
enum obstacle cycle_stop(struct cycle *cycle);
void cycle_resume(struct cycle *cycle);

/* Marks all that the roots lead to. On an obstacle, no mark is left. */
enum obstacle cycle_mark(struct cycle *cycle);

/* Condemns what is unmarked. When little has survived, this is the whole sweep. */
void cycle_begin_sweep(struct cycle *cycle);
