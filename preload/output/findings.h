/* What one report says: the ledger's tallies, named, suppressed and put in order.
 * For use inside world_enter. */
#pragma once
#include "collectors/leaks/check.h"
#include "stackscan/stop/obstacle.h"

struct finding {
    uint32_t trace; /* or, in the list of the live heap, a group */
    unsigned kind;  /* a leak_kind; or, of a possible leak, a possible_kind */
    uint64_t rank;  /* larger first, within a kind */
};

enum report_type { REPORT_LEAKS, REPORT_GARBAGE, REPORT_CHECK };

struct findings {
    const char *reason; /* for the report, as its JSON has it */
    unsigned sequence;
    enum report_type type;
    enum obstacle obstacle; /* if there is one, all below is empty */

    enum obstacle incomplete; /* why there may be more than was found */
    enum obstacle requests;   /* whose blocks may be listed although the kernel holds them */
    struct check check;
    bool has_names;
    struct amount leaked, new_leaks, suppressed, possibly_leaked, reachable;
    struct amount excused; /* the part of what leaked that fails no run: see struct tally */
    const struct finding *leaks, *growing, *possible, *live;
    size_t leak_count, growing_count, possible_count, live_count;
};

/* Fills in the rest, after check_find_lost. */
void findings_complete(struct findings *findings);

bool findings_have_live_heap(const struct findings *findings);

/* As the JSON has them. */
const char *finding_kind_name(enum leak_kind kind);
const char *finding_possible_name(enum possible_kind kind);
