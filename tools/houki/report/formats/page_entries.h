/* The entries of reports, for the page. Each frame, stack and holder is in its table once, and
 * entries have their indices: so the same stack in two reports or two processes has one index. */
#pragma once
#include "tools/houki/report/document.h"

struct page_table {
    json_t *items;
    json_t *indices; /* by the hashes of the items */
};

struct page_tables {
    struct page_table frames, stacks, holders;
};

struct page_tables page_tables_new(void);
void page_tables_free(struct page_tables tables);

/* A new array for the report's `list`: "leaks", "possible", "reachable" or "growing". */
json_t *page_entries(struct page_tables *tables, const json_t *report, const char *list);

/* A JSON string, for text that is freed here. */
json_t *page_string(char *text);
