/* The HOUKI_ variables. They are read once, before the first allocation. */
#pragma once
#include "collectors/cycle/collector.h"
#include "collectors/cycle/trigger.h"
#include "collectors/table.h"
#include "preload/settings/destination.h"
#include "preload/settings/modes.h"

struct settings {
    enum mode_index mode;
    bool has_error;   /* so nothing is reclaimed */
    bool is_excluded; /* by HOUKI_ONLY, so the mode is off and nothing is written */
    bool is_named;    /* by HOUKI_ONLY */
    const struct collector *collector;
    const struct tracker *tracker; /* as asked for; after start-up, the one in use */
    struct trigger_policy policy;
    size_t max_heap;
    bool has_odd_pointers;
    size_t grace, plain_stop;
    bool ignores_requests; /* of io_uring and AIO */
    bool lists_known_blocks;
    bool lists_live_heap;
    int report_signal;
    uint64_t report_interval; /* in nanoseconds; 0 for none */
    unsigned stack_depth;
    bool has_exit_code;
    int exit_code;
    bool allows_colour;
    struct destination statistics;
    struct destination report; /* none unless reports are wanted */
    const char *keep;          /* patterns, each ending in a zero, and then another zero; or NULL */

    /* These point into the environment, so they are only for start-up. Each may be NULL. */
    const char *suppressions, *suppressions_origin, *sanitizer_options;
};

extern struct settings settings HIDDEN;

/* Prints one line for each variable that is wrong. `environment` may be NULL, for the defaults. */
void settings_read(char **environment);

static inline const struct mode *settings_mode(void)
{
    return &modes[settings.mode];
}

const char *trigger_name(bool watches_stack);
