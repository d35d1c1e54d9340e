/* Making the stopped process readable, for as long as a piece of work looks at it. */
#pragma once
#include "collectors/mark/marker.h"
#include "stackscan/roots.h"
#include "stackscan/snapshot.h"

struct survey {
    const struct world *world;
    struct pages pages;
};

/* Reads the mappings, opens the protected ones in the heap, and runs `work` under faults_catch. */
enum obstacle survey_run(const struct world *world,
                         enum obstacle (*work)(struct survey *survey, void *argument),
                         void *argument);

/* Keeps the blocks whose pages the program has protected or mapped over: their next user would
 * fault. `is_protected` says that a tracker has protected pages too. */
void survey_keep_unusual_blocks(struct survey *survey, struct marker *marker, bool is_protected);

/* Writes to remapped spans are not tracked, so their blocks have to be taken as roots. */
void survey_scan_remapped_spans(struct survey *survey, struct marker *marker);

/* Takes a snapshot, as snapshot_capture and snapshot_fork do. */
bool survey_fork(const struct world *world, struct snapshot *snapshot, size_t result_size,
                 bool (*work)(void *), void *argument);
