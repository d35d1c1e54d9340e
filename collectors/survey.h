/* Making the stopped process readable, for as long as a piece of work looks at it. */
#pragma once
#include "collectors/mark/marker.h"
#include "stackscan/roots.h"

struct survey {
    const struct world *world;
    struct pages pages;
};

/* Reads the mappings, opens the protected ones in the heap, and runs `work` under faults_catch. */
enum obstacle survey_run(const struct world *world,
                         enum obstacle (*work)(struct survey *survey, void *argument),
                         void *argument);

/* Marks the blocks whose pages the program has protected or mapped over. They are never reclaimed,
 * since their next user would fault. */
void survey_keep_unusual_blocks(struct survey *survey, struct marker *marker);
