/* The HOUKI_ variables. They are read once, before the first allocation. */
#pragma once
#include "collectors/collector.h"
#include "collectors/trigger.h"
#include "preload/destination.h"

enum mode { MODE_COLLECT, MODE_IGNORE_FREE, MODE_OFF, MODE_COUNT };

struct settings {
    enum mode mode;
    bool has_error;   /* so nothing is reclaimed */
    bool is_excluded; /* by HOUKI_ONLY, so the mode is off and nothing is written */
    const struct collector *collector;
    struct trigger_policy policy;
    size_t max_heap;
    struct destination statistics;
};

extern struct settings settings HIDDEN;

/* Prints one line for each variable that is wrong. `environment` may be NULL, for the defaults. */
void settings_read(char **environment);

const char *mode_name(enum mode mode);
