/* Ranges that the program has declared to be roots, or no longer roots, as LeakSanitizer lets it.
 * All of its memory is a root anyway, so declaring matters only for a range in a heap block or in a
 * read-only shared file. Withdrawing affects reports alone: it never makes a block reclaimable. */
#pragma once
#include "stackscan/roots/roots.h"

/* Outside critical sections. Withdrawing is false for a range that was not declared. */
void root_regions_declare(const void *start, size_t size);
bool root_regions_withdraw(const void *start, size_t size);

/* These two are for a stopped world, after mappings_read. */
void root_regions_visit(struct pages *pages, root_visitor *visit, void *context);

/* Passes on the parts of a root that are not withdrawn. */
void root_regions_filter(const struct root *root, root_visitor *visit, void *context);
