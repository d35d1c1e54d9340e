#include "tools/houki/report/formats/page_data.h"

#include "tools/houki/report/formats/page_entries.h"
#include "tools/houki/report/formats/page_history.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#include <stdlib.h>

static json_int_t integer(const json_t *object, const char *name)
{
    return (json_int_t)field_number(object, name);
}

static json_t *describe_report(const json_t *report)
{
    json_t *described = memory_checked(
        json_pack("{sf ss sI}", "time_ms", page_measure(report, "elapsed_ms"), "reason",
                  field_string(report, "reason"), "leaked", integer(report, "leaked_bytes")));
    if (page_has_live_heap(report))
        field_add(described, "live", field_number(report, "reachable_bytes"));
    return described;
}

/* A program that has come to rest, as at its exit, lists nothing as growing. So the page has the
 * latest list that is not empty. */
static size_t latest_growing(struct documents history)
{
    for (size_t i = history.count; i--;)
        if (json_array_size(json_object_get(history.items[i]->json, "growing"))) return i;
    return SIZE_MAX;
}

static json_t *describe_history(struct page_tables *tables, struct documents history)
{
    json_t *reports = memory_checked(json_array());
    bool *is_chosen = page_choose_live_heaps(history);
    for (size_t i = 0, growing = latest_growing(history); i < history.count; i++) {
        const json_t *report = history.items[i]->json;
        json_t *described = describe_report(report);
        if (is_chosen[i])
            json_object_set_new(described, "heap", page_entries(tables, report, "reachable"));
        if (is_chosen[i] || i == growing)
            json_object_set_new(described, "growing", page_entries(tables, report, "growing"));
        json_array_append_new(reports, described);
    }
    free(is_chosen);
    return reports;
}

static json_t *describe_process(struct page_tables *tables, const json_t *last,
                                struct documents history)
{
    /* clang-format off */
    return memory_checked(json_pack("{so ss sI ss so sb sb ss sI so so so}",
        "name", page_string(printed(process_print, last)),
        "program", field_string(last, "program"),
        "pid", integer(last, "pid"),
        "type", field_string(last, "type"),
        "verdict", page_string(printed(process_print_verdict, last)),
        "checked", process_was_checked(last),
        "has_stacks", !json_is_false(json_object_get(last, "stacks_recorded")),
        "in_flight", field_string(last, "in_flight"),
        "baseline", integer(last, "baseline_bytes"),
        "leaks", page_entries(tables, last, "leaks"),
        "possible", page_entries(tables, last, "possible"),
        "reports", describe_history(tables, history)));
    /* clang-format on */
}

static json_t *describe_processes(struct page_tables *tables, struct documents all,
                                  struct documents last)
{
    json_t *processes = memory_checked(json_array());
    struct documents *histories = page_histories(all, last);
    for (size_t i = 0; i < last.count; i++) {
        json_array_append_new(processes,
                              describe_process(tables, last.items[i]->json, histories[i]));
        free(histories[i].items);
    }
    free(histories);
    return processes;
}

static json_t *verdict_on(struct documents last)
{
    if (!last.count) return json_string("statistics");
    struct capture verdict;
    processes_print_verdict(capture_open(&verdict), last);
    return page_string(capture_close(&verdict));
}

static json_t *describe_programs(struct documents last)
{
    struct documents *groups = memory_array(last.count + 1, sizeof *groups);
    json_t *places = memory_checked(json_object()), *programs = memory_checked(json_array());
    for (size_t i = 0; i < last.count; i++) {
        const char *name = field_string(last.items[i]->json, "program");
        if (!json_object_get(places, name)) field_add(places, name, json_object_size(places));
        documents_add(&groups[field_number(places, name)], last.items[i]);
    }
    for (struct documents *group = groups; group->count; group++) {
        const char *name = field_string(group->items[0]->json, "program");
        json_array_append_new(programs,
                              json_pack("{ss so}", "name", name, "verdict", verdict_on(*group)));
        free(group->items);
    }
    json_decref(places);
    free(groups);
    return programs;
}

static json_t *describe_collections(const json_t *timeline)
{
    json_t *collections = memory_checked(json_array());
    for (size_t i = 0; i < json_array_size(timeline); i++) {
        const json_t *entry = json_array_get(timeline, i);
        if (!json_is_object(entry)) continue;
        json_array_append_new(collections,
                              json_pack("{sf sf sI sI}", "time_ms", page_measure(entry, "time_ms"),
                                        "pause_ms", page_measure(entry, "pause_ms"), "heap",
                                        integer(entry, "heap_bytes"), "marked",
                                        integer(entry, "marked_bytes")));
    }
    return collections;
}

static json_t *describe_statistics(struct documents all)
{
    json_t *described = memory_checked(json_array());
    for (size_t i = 0; i < all.count; i++) {
        const json_t *json = all.items[i]->json;
        if (all.items[i]->is_report) continue;
        json_array_append_new(described,
                              json_pack("{ss sI ss so}", "program", field_string(json, "program"),
                                        "pid", integer(json, "pid"), "collector",
                                        field_string(json, "collector"), "collections",
                                        describe_collections(json_object_get(json, "timeline"))));
    }
    return described;
}

json_t *page_data(struct documents documents, bool shows_all_frames)
{
    struct page_tables tables = page_tables_new();
    struct documents last = documents_last_reports(documents);
    /* clang-format off */
    json_t *data = json_pack("{so sb so so so sO sO sO}",
        "verdict", verdict_on(last),
        "all_frames", shows_all_frames,
        "programs", describe_programs(last),
        "processes", describe_processes(&tables, documents, last),
        "statistics", describe_statistics(documents),
        "frames", tables.frames.items,
        "stacks", tables.stacks.items,
        "holders", tables.holders.items);
    /* clang-format on */
    page_tables_free(tables);
    free(last.items);
    return memory_checked(data);
}
