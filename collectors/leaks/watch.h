/* Looks for signs that a program hides pointers. It collects often, reclaims nothing, and watches
 * the blocks that it would have reclaimed. One that is later freed, resized, changed or pointed to
 * again was not lost. Each such block is one event in the ledger. */
#pragma once
#include "collectors/cycle/allocation.h"
#include "collectors/cycle/collector.h"
#include "collectors/leaks/ledger.h"

extern const struct collector watching_collector;

/* Once the program has got going, it allocates at least this much between collections. */
void watch_start(size_t least_interval);

/* As recording_allocate. */
void *watch_allocate(struct request request);

/* Before an allocated block is freed or resized. Does nothing inside a critical section. */
void watch_note_use(const void *block, enum leak_kind kind);

/* One more look, for a report. With the world stopped. */
enum obstacle watch_look(const struct world *world);

struct watch_totals {
    uint64_t looks;
    struct amount watched; /* ever */
};

struct watch_totals watch_totals(void);
void watch_after_fork_in_child(void);
