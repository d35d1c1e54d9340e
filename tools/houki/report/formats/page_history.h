/* A process's successive reports, and which of their live heaps a page has room for. */
#pragma once
#include "tools/houki/report/document.h"

/* For each of the `last` reports, the reports of its process that were not skipped, oldest first.
 * The caller frees the array and each one's items. */
struct documents *page_histories(struct documents all, struct documents last);

bool page_has_live_heap(const json_t *report);

/* For each report, whether the page lists its live heap: the first, the last and the largest, and
 * some evenly spaced others. For the caller to free. */
bool *page_choose_live_heaps(struct documents history);

/* A field that may have a fraction, such as a time. It is zero unless it is plausible. */
double page_measure(const json_t *object, const char *name);
