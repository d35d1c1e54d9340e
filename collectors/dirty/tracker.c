#include "collectors/dirty/tracker.h"

const struct tracker *const trackers[] = {&mprotect_tracker, &uffd_tracker, NULL};

/* The protection of remapped spans is the program's business. */
static bool is_wanted(uint32_t unit, bool all)
{
    uint32_t first = heap.first_unit[unit];
    if (!first || !(all || heap.has_survivor[first])) return false;
    return !heap.has_remapped_spans || !span_has_flag(&heap.spans[first], SPAN_REMAPPED);
}

void tracker_take_from_spans(const struct tracker *tracker, uint32_t *next, uint32_t most, bool all,
                             bool watches, page_visitor *visit, void *context)
{
    uint32_t end = heap_unit_count() - *next > most ? *next + most : heap_unit_count();
    while (*next < end) {
        struct unit_run run = {*next, 0};
        while (run.first + run.count < end && is_wanted(run.first + run.count, all)) run.count++;
        if (run.count) tracker->take_written(run, watches, visit, context);
        *next += run.count ? run.count : 1;
    }
}
