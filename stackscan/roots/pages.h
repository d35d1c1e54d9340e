/* Which pages of a mapping can hold a pointer. Reading the others would be slow, could use up
 * memory, and past the end of a file would raise SIGBUS. For use inside world_enter only. */
#pragma once
#include "stackscan/roots/mappings.h"

/* From best to worst. Each is tried on known pages first. One that turns out not to work gives way
 * to the next. */
enum pages_method {
    PAGES_BY_SCAN,      /* the kernel lists the ranges */
    PAGES_BY_ENTRIES,   /* one pagemap entry a page */
    PAGES_BY_RESIDENCE, /* mincore; exact only while nothing is swapped out */
    PAGES_ALL,
};

struct pages {
    enum pages_method method;
    int pagemap;
    uint64_t excluded; /* the categories that a scan leaves out */
};

typedef void page_visitor(uintptr_t start, uintptr_t end, void *context);

/* Holds a descriptor until closed. */
struct pages pages_open(void);
void pages_close(struct pages *pages);

/* Visits, in order, those parts of [start, end) that the program may have written. */
void pages_each_written(struct pages *pages, enum mapping_kind kind, uintptr_t start, uintptr_t end,
                        page_visitor *visit, void *context);

/* Whether, for want of a better method, that is every page that can be read. */
bool pages_are_all_visited(struct pages *pages, enum mapping_kind kind);
