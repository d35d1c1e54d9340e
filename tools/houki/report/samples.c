#include "tools/houki/report/samples.h"

#include "tools/houki/message.h"
#include "tools/houki/report/memory.h"

#include <inttypes.h>
#include <stdlib.h>

struct key {
    char text[sizeof "ffffffffffffffff"];
};

static struct key key_of(const json_t *entry)
{
    struct key key;
    snprintf(key.text, sizeof key.text, "%" PRIx64, entry_identity(entry));
    return key;
}

/* From the key of each entry in a list to the sum of one of its fields. */
static json_t *sums_of(const json_t *report, const char *list, const char *field)
{
    json_t *sums = memory_checked(json_object());
    const json_t *entries = json_object_get(report, list);
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        field_add(sums, key_of(entry).text, field_number(entry, field));
    }
    return sums;
}

static uint64_t take_sum(json_t *sums, const json_t *entry)
{
    if (!json_object_size(sums)) return 0;
    struct key key = key_of(entry);
    uint64_t sum = field_number(sums, key.text);
    json_object_del(sums, key.text);
    return sum;
}

static uint64_t excess(uint64_t number, uint64_t other)
{
    return number > other ? number - other : 0;
}

/* A process is often idle, or has tidied up, by the time it ends. If its report then lists no
 * growth, the one before tells what grew while it worked. */
static const json_t *report_of_growth(struct documents all, const struct document *last)
{
    const json_t *report = last->json;
    if (json_array_size(json_object_get(report, "growing")) ||
        field_number(report, "sequence") < 2 ||
        !(field_is(report, "reason", "exit") || field_is(report, "reason", "fatal_signal")))
        return report;
    const json_t *before = report;
    for (size_t i = 0; all.items[i] != last; i++)
        if (all.items[i]->is_report &&
            field_number(all.items[i]->json, "pid") == field_number(report, "pid"))
            before = all.items[i]->json;
    return before;
}

static void add_list(struct samples *samples, const json_t *report, const char *list,
                     json_t *growth)
{
    const json_t *entries = json_object_get(report, list);
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        APPEND(samples->items, samples->count) =
            (struct sample){report, entry, !growth, entry_amount(entry), take_sum(growth, entry)};
    }
}

/* What a stack held at an earlier report may have been lost by the last, as all is that only
 * `main` pointed to. */
static uint64_t still_held(const json_t *entry, const char *field, json_t *lost_then,
                           json_t *lost_now)
{
    return excess(field_number(entry, field),
                  excess(take_sum(lost_now, entry), take_sum(lost_then, entry)));
}

/* The growing stacks that remain in `growth`. If there is a live heap, they hold none of it. */
static void add_growing(struct samples *samples, const json_t *report, const json_t *source,
                        json_t *growth)
{
    const json_t *entries = json_object_get(source, "growing");
    json_t *lost[] = {sums_of(source, "leaks", "bytes"), sums_of(report, "leaks", "bytes"),
                      sums_of(source, "leaks", "blocks"), sums_of(report, "leaks", "blocks")};
    bool has_live_heap = json_is_array(json_object_get(report, "reachable"));
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        struct sample sample = {report, entry, .growth_bytes = take_sum(growth, entry)};
        if (!has_live_heap)
            sample.amount = (struct amount){still_held(entry, "bytes", lost[0], lost[1]),
                                            still_held(entry, "blocks", lost[2], lost[3])};
        if (sample.growth_bytes || sample.amount.bytes)
            APPEND(samples->items, samples->count) = sample;
    }
    for (size_t i = 0; i < sizeof lost / sizeof(json_t *); i++) json_decref(lost[i]);
}

struct samples samples_gather(struct documents all)
{
    struct samples samples = {0};
    struct documents last = documents_last_reports(all);
    for (size_t i = 0; i < last.count; i++) add_list(&samples, last.items[i]->json, "leaks", NULL);
    for (size_t i = 0; i < last.count; i++) {
        const json_t *report = last.items[i]->json, *source = report_of_growth(all, last.items[i]);
        json_t *growth = sums_of(source, "growing", "growth_bytes");
        add_list(&samples, report, "reachable", growth);
        if (json_object_size(growth)) add_growing(&samples, report, source, growth);
        json_decref(growth);
    }
    free(last.items);
    return samples;
}

uint64_t sample_bytes(const struct sample *sample, enum memory_kind kind)
{
    if (kind == MEMORY_GROWTH) return sample->growth_bytes;
    return kind == MEMORY_ALL || sample->is_leaked == (kind == MEMORY_LEAKED) ? sample->amount.bytes
                                                                              : 0;
}

void samples_explain_absence(struct samples samples, enum memory_kind kind)
{
    for (size_t i = 0; i < samples.count; i++)
        if (sample_bytes(&samples.items[i], kind)) return;
    if (kind == MEMORY_LIVE)
        message_print("no live memory is listed; --reachable and `houki inspect` list it");
    if (kind == MEMORY_GROWTH)
        message_print("no growth is listed: a stack must grow in two reports in a row; "
                      "`houki report --diff` compares any two");
}
