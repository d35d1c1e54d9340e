#include "tools/houki/report/formats/page_history.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/processes.h"

#include <inttypes.h>
#include <stdlib.h>

/* For one process, besides the three heaps that are always listed. */
enum { MOST_OTHER_HEAPS = 20, MOST_OTHER_ENTRIES = 50000 };

double page_measure(const json_t *object, const char *name)
{
    double value = json_number_value(json_object_get(object, name));
    return value > 0 && value < (double)INT64_MAX ? value : 0;
}

static int earlier_first(const void *left, const void *right)
{
    const struct document *const *a = left, *const *b = right;
    double first = page_measure((*a)->json, "elapsed_ms"),
           second = page_measure((*b)->json, "elapsed_ms");
    return (first > second) - (first < second);
}

/* Files may be given in any order. glibc's qsort keeps equals in theirs. */
static void put_in_order(struct documents backwards)
{
    struct document **items = backwards.items;
    for (size_t i = 0; i < backwards.count / 2; i++) {
        struct document *other = items[backwards.count - 1 - i];
        items[backwards.count - 1 - i] = items[i];
        items[i] = other;
    }
    if (backwards.count) qsort(items, backwards.count, sizeof(struct document *), earlier_first);
}

/* A report belongs with the next of the last reports that has its pid. */
struct documents *page_histories(struct documents all, struct documents last)
{
    struct documents *histories = memory_array(last.count + 1, sizeof *histories);
    json_t *places = memory_checked(json_object()); /* plus one; by address, and by pid */
    char address[32], pid[32];
    for (size_t i = 0; i < last.count; i++) {
        snprintf(address, sizeof address, "%p", (void *)last.items[i]);
        field_add(places, address, i + 1);
    }
    for (size_t i = all.count; i--;) {
        struct document *report = all.items[i];
        if (!report->is_report) continue;
        snprintf(address, sizeof address, "%p", (void *)report);
        snprintf(pid, sizeof pid, "pid %" PRIu64, field_number(report->json, "pid"));
        if (field_number(places, address))
            json_object_set(places, pid, json_object_get(places, address));
        if (field_number(places, pid) && process_was_checked(report->json))
            documents_add(&histories[field_number(places, pid) - 1], report);
    }
    for (size_t i = 0; i < last.count; i++) put_in_order(histories[i]);
    json_decref(places);
    return histories;
}

bool page_has_live_heap(const json_t *report)
{
    return json_is_array(json_object_get(report, "reachable"));
}

bool *page_choose_live_heaps(struct documents history)
{
    bool *is_chosen = memory_array(history.count + 1, sizeof *is_chosen);
    size_t count = 0, entries = 0, latest = 0, largest = 0;
    uint64_t most_bytes = 0;
    for (size_t i = 0; i < history.count; i++) {
        const json_t *report = history.items[i]->json;
        if (!page_has_live_heap(report)) continue;
        if (field_number(report, "reachable_bytes") >= most_bytes) {
            most_bytes = field_number(report, "reachable_bytes");
            largest = i;
        }
        entries += json_array_size(json_object_get(report, "reachable"));
        latest = i;
        count++;
    }
    if (!count) return is_chosen;

    size_t stride = 1 + (count - 1) / MOST_OTHER_HEAPS;
    if (stride <= entries / MOST_OTHER_ENTRIES) stride = 1 + entries / MOST_OTHER_ENTRIES;
    for (size_t i = 0, seen = 0; i < history.count; i++)
        if (page_has_live_heap(history.items[i]->json)) is_chosen[i] = seen++ % stride == 0;
    is_chosen[latest] = is_chosen[largest] = true;
    return is_chosen;
}
