/* What the collections of this process have done. Changed and read inside world_enter. */
#pragma once
#include "collectors/cycle/cycle.h"

enum { TIMELINE_CAPACITY = 256 };

struct timeline_entry {
    uint64_t number; /* of the collection, from 1 */
    uint64_t time, pause;
    uint64_t heap_bytes, marked_bytes;
};

/* Times are in nanoseconds. */
struct statistics {
    enum obstacle stood_down; /* for good; this alone is handed on to a child */
    enum obstacle waits_for;  /* the reason to stand down, while one lasts that can end */
    uint64_t started_at;
    uint64_t collections, selective_sweeps, parallel_markings;
    uint64_t by_kind[CYCLE_KINDS];
    uint64_t skipped[OBSTACLE_COUNT];
    uint64_t marked_bytes;
    uint64_t longest_stop, total_stop;
    const struct tracker *tracker; /* of the last cycle that marked beside the program, if any */
    _Atomic uint64_t paced_time;   /* that allocating threads gave to cycles under way */
    uint64_t reclaimed_by_parent;

    /* Every collection, until that is too many; then every second one, every fourth, and so on. */
    unsigned timeline_halvings;
    size_t timeline_length;
    struct timeline_entry *timeline;
};

extern struct statistics statistics HIDDEN;

/* At start-up, and again in the child of a fork. */
void statistics_start(void);

/* A cycle that has neither condemned anything nor met an obstacle counts only for its pauses. */
void statistics_record(const struct cycle *cycle);

/* Of the stops and the stalls together. */
uint64_t statistics_longest_pause(void);
uint64_t statistics_total_pause(void);

uint64_t statistics_skipped(void);

/* Finishes the sweep under way, so that it counts all the garbage found. */
uint64_t statistics_reclaimed_bytes(void);
