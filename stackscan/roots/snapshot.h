/* A hidden child process that looks at a frozen copy of the stopped world.
 *
 * The child sends no SIGCHLD, is not found by wait, and holds none of the program's descriptors.
 * What a fork does not freeze is captured during the stop instead: shared memory, values that the
 * kernel holds, and mappings that the program keeps out of forks. In the child, roots_visit gives
 * the same roots as it would have in the parent. */
#pragma once
#include "stackscan/linux/region.h"
#include "stackscan/roots/roots.h"

struct snapshot {
    struct region shared; /* set its limit, and `is_shared` */
    int child;            /* 0 once it has been waited for */

    /* Picks out what is worth capturing. */
    void (*each_pointer)(const struct root *root, pointer_visitor *visit, void *context);
    int kept_descriptors; /* the child keeps those below this */
};

/* With the world stopped, under faults_catch, after mappings_read. */
enum obstacle snapshot_capture(struct snapshot *snapshot, const struct world *world,
                               struct pages *pages);

/* Then, with the world still stopped. `work` runs in the child, and can leave `result_size` bytes
 * at snapshot_result. False if there can be no child. */
bool snapshot_fork(struct snapshot *snapshot, size_t result_size, bool (*work)(void *),
                   void *argument);

/* Inside world_enter: there will be no new child for a second. */
void snapshot_hold_off(void);

/* For the child to call now and then: ends it if the process that wanted it has gone. */
void snapshot_end_if_orphaned(void);

void *snapshot_result(const struct snapshot *snapshot);

enum snapshot_state { SNAPSHOT_WORKING, SNAPSHOT_DONE, SNAPSHOT_FAILED };

/* These two are for the parent, inside world_enter. */
enum snapshot_state snapshot_poll(struct snapshot *snapshot);

/* Ends the child if it is still there, and unmaps the result. Without `waits`, it returns false
 * instead of waiting for the child to go. */
bool snapshot_release(struct snapshot *snapshot, bool waits);

/* In the child of the program's own fork, to which the snapshot does not belong. */
void snapshot_forget(struct snapshot *snapshot);
