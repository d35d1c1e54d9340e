/* The steps that collectors are made of, and what one collection has measured so far.
 * For use inside world_enter. Those that return false have set the cycle's obstacle. */
#pragma once
#include "collectors/dirty/tracker.h"
#include "collectors/heap/central.h"
#include "collectors/mark/marker.h"
#include "collectors/mark/memory_view.h"
#include "stackscan/stop/world.h"

#define CYCLE_STEP_TIME UINT64_C(500000)

enum cycle_kind {
    CYCLE_STOPPED,
    CYCLE_CONCURRENT,
    CYCLE_MINOR,
    CYCLE_FALLEN_BACK, /* it should have been one of the last two, but marked all with the world
                          stopped */
    CYCLE_KINDS,
};

struct cycle {
    struct marker *marker;
    const struct tracker *tracker, *spare_tracker;
    enum obstacle obstacle;
    enum cycle_kind kind;
    bool is_requested;        /* by the program */
    bool must_be_full;        /* a minor collection would not do */
    size_t plain_stop_bytes;  /* see cycle_try_plain_stop */
    size_t room_bytes;        /* this process's part of what its cgroup has left, or SIZE_MAX */
    size_t resident_bytes;    /* of this process, if there is such a limit */
    void (*on_garbage)(void); /* called just before the sweep; may be NULL */

    /* While the world is stopped. */
    struct world world;
    struct heap_locked locked;
    uint64_t stopped_at;
    uint64_t deadline; /* for this pause, if the collector can come back later; or 0 */

    /* For collectors that take several steps. */
    int phase;
    uint32_t next_unit;
    size_t rescanned_bytes;
    unsigned rounds, attempts;
    bool is_marking;          /* so that its progress is the marker's */
    _Atomic size_t *progress; /* where cycle_mark tells how many bytes it has marked, if anywhere */

    uint64_t longest_pause, total_pause;
    size_t root_bytes;
    size_t allocated_bytes, live_bytes; /* when the sweep began */
    size_t untouched_bytes;             /* of the live ones */
    size_t unmarked_kept_bytes;         /* that earlier cycles kept without marking them */
    size_t thread_count;
    bool has_condemned, has_nursery, was_selective, was_parallel;
};

/* Whether to go on while the kernel may hold requests of the program's. Set at start-up. */
extern bool cycle_ignores_requests HIDDEN;

/* Stops the world, and brings the object table up to date. */
bool cycle_stop(struct cycle *cycle);
void cycle_resume(struct cycle *cycle);

/* The same, leaving the object table to a snapshot's child, which calls the last of these. */
bool cycle_stop_for_snapshot(struct cycle *cycle);
void cycle_resume_after_snapshot(struct cycle *cycle);
void cycle_put_table_in_order(struct cycle *cycle);

/* With the world stopped. */

/* Marks all that the roots lead to, from nothing. */
bool cycle_mark(struct cycle *cycle);

/* For a collector that would go on beside the program, at the price of more stops. If there is no
 * more to mark than plain_stop_bytes, does the whole collection in this one. True if the cycle is
 * over, also by an obstacle; the world then runs again. */
bool cycle_try_plain_stop(struct cycle *cycle);

/* What those bytes are compared with. */
size_t cycle_marking_work(const struct cycle *cycle);

/* Inside memory_view_run: queues all that a collection takes for roots. */
enum obstacle cycle_scan_roots(struct memory_view *view, struct cycle *cycle);

/* Adds to the marks all that the roots, and marked blocks that were written, lead to. */
bool cycle_mark_from_written(struct cycle *cycle);

/* Once the marks are complete: lets the keepers take blocks out of the garbage. It is also false,
 * without an obstacle, if the deadline has passed. */
bool cycle_settle_garbage(struct cycle *cycle);

/* Settles the garbage, unless the marks are of garbage that is settled already, and if that
 * succeeds condemns it. When little has survived, this may be the whole sweep. */
void cycle_begin_sweep(struct cycle *cycle, enum mark_meaning meaning);

/* Failing to arm is no obstacle; the spare tracker, if any, then becomes the cycle's. Disarming
 * does nothing unless a tracker is armed. */
bool cycle_arm_tracker(struct cycle *cycle);
void cycle_disarm_tracker(struct cycle *cycle);

/* The parts of a marking that the program interrupts. The first two need the world stopped. */
void cycle_begin_marking(struct cycle *cycle, enum marker_company company);
bool cycle_queue_roots(struct cycle *cycle);

/* Queues the marked blocks on written pages, in about that many units from next_unit on. */
void cycle_queue_written(struct cycle *cycle, uint32_t units, bool watches);

/* True if nothing is left in the queue and there is time to spare. */
bool cycle_mark_until(struct cycle *cycle, uint64_t deadline);

/* A stop of its own, which leaves a sweep under way alone. If it fails, the tracker gives up. */
void cycle_stop_to_disarm(struct cycle *cycle);

/* Any thread may ask. */
const struct tracker *cycle_armed_tracker(void); /* or NULL */
void cycle_after_fork_in_child(void);
