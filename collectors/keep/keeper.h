/* A keeper is one reason to keep a block that no root leads to. Cycles and leak checks call all of
 * them through table.h, and know none by name.
 *
 * The hooks are listed in the order in which a collection calls them. Any may be NULL, and most
 * keepers need only queue_roots. All but the last run with the world stopped. */
#pragma once
#include "collectors/heap/central.h"
#include "collectors/mark/memory_view.h"

struct root_scan {
    struct marker *marker;
    struct memory_view *view;
    bool is_for_report;     /* and not for a collection */
    bool is_heap_protected; /* by a write tracker, so that not all protection is the program's */

    /* In a collection: takes a range as it does any other root. */
    root_visitor *visit;
    void *context;
};

enum keep_decision { KEEP_DECIDED, KEEP_OUT_OF_TIME, KEEP_FAULTED };

struct keeper {
    /* Whether queue_roots is called for a report too, so that its blocks are not listed as leaks.
     */
    bool counts_in_reports;

    /* `is_requested` says that the program has asked for this collection. */
    void (*begin_marking)(struct marker *marker, bool is_requested);

    /* Whenever the roots are scanned, which a concurrent cycle does more than once. */
    void (*queue_roots)(const struct root_scan *scan);

    /* Looks at each root for what else it may stand for. */
    void (*queue_from_root)(struct marker *marker, const struct root *root);

    /* When the marker is idle and no earlier keeper has anything to add. True if there is more to
     * mark. `rounds` starts at 0 in each stop, for a keeper that must bound how often it adds. */
    bool (*queue_more)(struct marker *marker, unsigned *rounds);

    /* When the marks are complete: takes blocks out of the garbage without marking them. Not in a
     * collection that the program has asked for. Unless it is decided, nothing is reclaimed. */
    enum keep_decision (*keep_unmarked)(const struct world *world, uint64_t deadline);
    size_t (*unmarked_bytes)(void);

    /* For the snapshot collector, whose child makes all the calls above in its own copy of the
     * process. The first says before the fork how much room the child may need, the second runs in
     * the child, and the third in the parent, which drops the cycle if that is false. */
    size_t (*snapshot_size)(struct heap_locked locked);
    void (*snapshot_write)(void *room);
    bool (*snapshot_read)(const void *room);

    void (*before_sweep)(void);

    /* Once the program runs again. */
    void (*after_cycle)(void);
};
