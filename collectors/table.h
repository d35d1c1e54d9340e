/* The collectors. To add one, write a file in this folder that defines NAME_collector (see
 * cycle/collector.h), and give it a line here. HOUKI_COLLECTOR and the tests then know it. */
#pragma once

struct collector;

// clang-format off
#define COLLECTORS(each) \
    each(mark_sweep, "mark-sweep") \
    each(lazy, "lazy") \
    each(mostly_parallel, "mostly-parallel") \
    each(incremental, "incremental") \
    each(generational, "generational") \
    each(snapshot, "snapshot")
// clang-format on

#define COLLECTOR_DECLARATION(name, text) extern const struct collector name##_collector;
COLLECTORS(COLLECTOR_DECLARATION)

/* Ends with NULL. */
extern const struct collector *const collectors[];
