/* The memory of a run as one list in which each byte occurs once, for the formats that add it up
 * by stack. A report lists a growing stack twice if it also has the live heap. */
#pragma once
#include "tools/houki/report/findings.h"
#include "tools/houki/report/formats/formats.h"

struct sample {
    const json_t *report, *entry;
    bool is_leaked;
    struct amount amount;
    uint64_t growth_bytes; /* since the report before, if the stack keeps growing */
};

struct samples {
    struct sample *items; /* for the caller to free */
    size_t count;
};

/* Of each process's last report. */
struct samples samples_gather(struct documents all);

/* What a sample adds to one kind of memory. Growth is a part of what is live. */
uint64_t sample_bytes(const struct sample *sample, enum memory_kind kind);

/* If there is no live memory or no growth to show, says on stderr how to get it. */
void samples_explain_absence(struct samples samples, enum memory_kind kind);
