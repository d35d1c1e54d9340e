/* Addresses as a report writes them. */
#pragma once
#include "tools/houki/report/document.h"
#include "tools/houki/report/symbols/symbolizer.h"

/* Of a frame, a global, or anything else with a `module`, a `build_id` and an `offset`. */
static inline struct address address_of(const json_t *place)
{
    return (struct address){field_string(place, "module"), field_string(place, "build_id"),
                            field_number(place, "offset"), 0};
}
