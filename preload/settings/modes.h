/* What each HOUKI_MODE does on free, and with a lost block. Nothing else asks which mode it is. */
#pragma once
#include "collectors/heap/span.h"

enum on_free {
    FREE_REUSES,
    FREE_IS_IGNORED,  /* the block goes once it is lost, like any other */
    FREE_QUARANTINES, /* it is reused once nothing points to it */
};

enum on_loss {
    LOST_IS_KEPT,
    LOST_IS_RECLAIMED,
    LOST_IS_WATCHED, /* kept, and any later use of it is reported */
};

struct mode {
    char name[12];
    enum on_free on_free;
    enum on_loss on_loss;
    bool has_no_heap; /* the fallback arena serves everything */

    /* Defaults, where they are not the usual ones. */
    bool is_for_benchmarks; /* only plain pointers count, and nothing is spared */
    unsigned growth_percent;
    size_t least_growth;
};

enum mode_index {
    MODE_COLLECT,
    MODE_REPORT,
    MODE_IGNORE_FREE,
    MODE_QUARANTINE,
    MODE_CHECK,
    MODE_OFF,
    MODE_COUNT
};

extern const struct mode modes[MODE_COUNT] HIDDEN;

static inline bool mode_collects(const struct mode *mode)
{
    return mode->on_loss != LOST_IS_KEPT || mode->on_free != FREE_REUSES;
}

/* Whether a report is all that the mode is for. */
static inline bool mode_always_reports(const struct mode *mode)
{
    return !mode->has_no_heap && mode->on_free == FREE_REUSES && mode->on_loss != LOST_IS_RECLAIMED;
}
