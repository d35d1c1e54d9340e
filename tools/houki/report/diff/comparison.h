/* What has changed between two files, in the live heap and in the leaks. */
#pragma once
#include "tools/houki/report/diff/pairing.h"
#include "tools/houki/report/formats/formats.h"

struct side {
    const char *name;
    struct documents documents;
};

enum extent { COMPARED_NOTHING, COMPARED_TOTALS, COMPARED_ENTRIES };

struct part {
    enum memory_kind kind;
    const char *title; /* "Live heap" */
    enum extent extent;
    json_t *notes; /* strings, safe for a terminal: what was not compared, and why */
    struct amount totals[SIDES];
    struct changes changes; /* largest growth first, with those that are no change */
};

enum { PARTS = 2 };

struct comparison {
    struct side sides[SIDES]; /* with only each process's last report */
    struct part parts[PARTS];
    size_t part_count;
};

/* Of one kind of memory, or of both. Like the documents, the result is never freed. */
struct comparison comparison_make(const struct side files[SIDES], enum memory_kind kind);

enum trend { GREW, APPEARED, SHRANK, WENT, UNCHANGED };
extern const char *const trend_names[UNCHANGED + 1];
enum trend change_trend(const struct change *change);

/* The new entry, or else the old. */
const json_t *change_entry(const struct change *change);

int64_t growth_in_bytes(const struct amount amounts[SIDES]);
int64_t growth_in_blocks(const struct amount amounts[SIDES]);
