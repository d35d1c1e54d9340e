#include "tools/houki/report/diff/diff.h"

#include "tools/houki/message.h"
#include "tools/houki/report/diff/writers.h"

#include <string.h>

static const struct writer {
    const char *name;
    diff_writer *write;
    bool has_only_entries; /* it has no place for totals or notes */
} writers[] = {
    {"text", diff_write_text, false},
    {"json", diff_write_json, false},
    {"folded", diff_write_folded, true},
    {"pprof", diff_write_pprof, true},
};

static const struct writer *writer_for(const struct format *format)
{
    for (size_t i = 0; i < sizeof writers / sizeof *writers; i++)
        if (!strcmp(format->name, writers[i].name)) return &writers[i];
    message_exit(STATUS_REFUSED, "--diff writes text, json, folded or pprof, not %s", format->name);
}

void diff_check(struct output_choices choices)
{
    writer_for(choices.format);
    if (choices.style.shown == MEMORY_GROWTH)
        message_exit(STATUS_REFUSED, "with --diff, --show takes leaked or live");
    choices.style.shown = MEMORY_ALL; /* a comparison heeds it in every format */
    output_check(choices);
}

/* What keeps leaks from being compared keeps the live heap too, and need not be said twice. */
static void say_notes(const struct comparison *comparison)
{
    for (size_t i = 0; i < comparison->part_count; i++) {
        const struct part *part = &comparison->parts[i];
        if (i && json_equal(part->notes, comparison->parts[0].notes)) continue;
        for (size_t j = 0; j < json_array_size(part->notes); j++)
            message_print("%s", json_string_value(json_array_get(part->notes, j)));
    }
}

void diff_print(struct output_choices choices, const struct side files[SIDES])
{
    const struct writer *writer = writer_for(choices.format);
    struct comparison comparison = comparison_make(files, choices.style.shown);
    enum extent least = writer->has_only_entries ? COMPARED_ENTRIES : COMPARED_TOTALS;
    bool has_any = false;
    for (size_t i = 0; i < comparison.part_count; i++)
        has_any |= comparison.parts[i].extent >= least;
    if (!has_any || writer->has_only_entries) say_notes(&comparison);
    if (!has_any)
        message_exit(STATUS_REFUSED, "cannot compare %s with %s", files[OLD].name, files[NEW].name);
    writer->write(stdout, &comparison, output_open(choices));
}
