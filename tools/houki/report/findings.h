/* The entries of several reports as one list, in which the same stack in many processes is one
 * finding, and indirect leaks are under the direct ones that hold them. */
#pragma once
#include "tools/houki/report/document.h"

#include <stdio.h>

struct amount {
    uint64_t bytes, blocks;
};

struct findings {
    struct finding *items;
    size_t count;
};

struct finding {
    const json_t *entry, *stack; /* of the first process that has it */
    struct amount own, fresh;    /* the second is what is new since the report before */
    uint64_t retained_bytes;
    bool fails_run; /* in any of its processes */
    struct documents reports;
    struct findings held;
};

/* `list` is "leaks" or "possible". The largest come first, but a single report keeps its order. */
struct findings findings_gather(struct documents reports, const char *list);
void findings_free(struct findings findings);

/* The sum of a pair of fields, such as `leaked_bytes` and `leaked_blocks` for "leaked". */
struct amount findings_total(struct documents reports, const char *name);

/* Of an entry of any list. */
struct amount entry_amount(const json_t *entry);
bool entry_has_stack(const json_t *entry);

/* A hash of its stack's very addresses, in their builds; with no stack, of its size and path. */
uint64_t entry_identity(const json_t *entry);

/* "32 bytes in 1 block", with a remark on its kind and what it retains. */
void finding_print_amount(FILE *stream, const struct finding *finding);
