/* A comparison for people. */
#include "tools/houki/report/diff/writers.h"

#include "tools/houki/report/formats/text.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#define GREEN "1;32"

static uint64_t magnitude(int64_t number)
{
    return number < 0 ? -(uint64_t)number : (uint64_t)number;
}

static void print_signed(FILE *stream, int64_t number, const char *noun)
{
    if (number) fputc(number < 0 ? '-' : '+', stream);
    print_count(stream, magnitude(number), noun);
}

/* "+2,000 bytes, +1 block" */
static void print_growth(const struct printer *out, const struct amount amounts[SIDES])
{
    int64_t growth = growth_in_bytes(amounts);
    text_paint(out, growth > 0 ? RED : growth ? GREEN : BOLD);
    print_signed(out->stream, growth, "byte");
    fputs(", ", out->stream);
    print_signed(out->stream, growth_in_blocks(amounts), "block");
    text_paint(out, PLAIN);
}

static void print_side(const struct printer *out, const char *role, struct side side)
{
    fprintf(out->stream, "%s: ", role);
    print_escaped(out->stream, side.name, "");
    fputs(", of ", out->stream);
    if (side.documents.count == 1) {
        const json_t *report = side.documents.items[0]->json;
        double elapsed = json_number_value(json_object_get(report, "elapsed_ms"));
        process_print(out->stream, report);
        if (elapsed > 0) fprintf(out->stream, " after %.1f s", elapsed / 1000);
    } else {
        fprintf(out->stream, "%zu processes", side.documents.count);
    }
    fputc('\n', out->stream);
}

static void print_totals(const struct printer *out, const struct amount totals[SIDES])
{
    print_growth(out, totals);
    fputs("\n  from ", out->stream);
    print_amount(out->stream, totals[OLD].bytes, totals[OLD].blocks);
    fputs(" to ", out->stream);
    print_amount(out->stream, totals[NEW].bytes, totals[NEW].blocks);
    fputc('\n', out->stream);
}

/* "2 grew, 1 went, 7 unchanged" */
static void print_trends(const struct printer *out, struct changes changes)
{
    size_t counts[UNCHANGED + 1] = {0}, printed_count = 0;
    for (size_t i = 0; i < changes.count; i++) counts[change_trend(&changes.items[i])]++;
    for (enum trend trend = GREW; trend <= UNCHANGED; trend++)
        if (counts[trend])
            fprintf(out->stream, "%s%zu %s", printed_count++ ? ", " : "  entries: ", counts[trend],
                    trend_names[trend]);
    if (printed_count) fputc('\n', out->stream);
}

static void print_heading(struct printer *out, const struct part *part)
{
    text_begin_paragraph(out);
    text_paint(out, BOLD);
    fprintf(out->stream, "%s: ", part->title);
    text_paint(out, PLAIN);
    if (!part->extent)
        fputs("not compared\n", out->stream);
    else if (!part->changes.count && !part->totals[OLD].blocks && !part->totals[NEW].blocks)
        fputs("none in either file\n", out->stream);
    else
        print_totals(out, part->totals);
    print_trends(out, part->changes);
    for (size_t i = 0; i < json_array_size(part->notes); i++)
        fprintf(out->stream, "  note: %s\n", json_string_value(json_array_get(part->notes, i)));
}

static void print_change(struct printer *out, const struct change *change, bool names_program)
{
    const json_t *entry = change_entry(change);
    const struct amount *now = &change->amounts[NEW];
    text_begin_paragraph(out);
    print_growth(out, change->amounts);
    text_print_size(out, entry);
    fprintf(out->stream, ": %s", trend_names[change_trend(change)]);
    if (change->entries[OLD] && change->entries[NEW]) {
        fputs(" to ", out->stream);
        print_amount(out->stream, now->bytes, now->blocks);
    }
    fputc('\n', out->stream);
    text_print_stack(out, json_object_get(entry, "stack"));
    if (json_object_get(entry, "root") || *field_string(entry, "path"))
        text_print_holder(out, entry);
    if (change->stacks > 1)
        fprintf(out->stream,
                "  one of %zu stacks through these functions, counted together after a rebuild\n",
                change->stacks);
    if (!names_program) return;
    fputs("  in ", out->stream);
    print_escaped(out->stream, field_string(change->report, "program"), "");
    fputc('\n', out->stream);
}

/* The indices below `first` and from `last` on. */
struct ends {
    size_t first, last, hidden;
};

static bool is_gain(const struct change *change)
{
    return change_trend(change) == GREW || change_trend(change) == APPEARED;
}

/* The largest changes either way, but what shrank takes no more than half the room from growth. */
static struct ends choose_shown(const struct printer *out, struct changes changes)
{
    size_t changed = 0;
    for (size_t i = 0; i < changes.count; i++)
        changed += change_trend(&changes.items[i]) != UNCHANGED;
    struct ends ends = {0, changes.count, changed};
    if (text_shown_of(out, changed, TEXT_MOST_SHOWN) == changed)
        return (struct ends){changes.count, changes.count, 0};
    for (size_t shown = 0; shown < TEXT_MOST_SHOWN; shown++) {
        const struct change *top = &changes.items[ends.first],
                            *bottom = &changes.items[ends.last - 1];
        bool is_top = is_gain(top) && (shown < TEXT_MOST_SHOWN / 2 || is_gain(bottom) ||
                                       magnitude(growth_in_bytes(top->amounts)) >=
                                           magnitude(growth_in_bytes(bottom->amounts)));
        ends.hidden -= change_trend(is_top ? top : bottom) != UNCHANGED;
        is_top ? ends.first++ : ends.last--;
    }
    return ends;
}

static bool has_several_programs(struct documents reports)
{
    for (size_t i = 1; i < reports.count; i++)
        if (!field_is(reports.items[i]->json, "program",
                      field_string(reports.items[0]->json, "program")))
            return true;
    return false;
}

static void print_part(struct printer *out, const struct part *part, bool names_programs)
{
    print_heading(out, part);
    struct ends ends = choose_shown(out, part->changes);
    for (size_t i = 0; i < part->changes.count; i++) {
        const struct change *change = &part->changes.items[i];
        if ((i < ends.first || i >= ends.last) && change_trend(change) != UNCHANGED)
            print_change(out, change, names_programs);
    }
    text_print_rest(out, ends.hidden, "changes");
}

void diff_write_text(FILE *stream, const struct comparison *comparison, struct text_style style)
{
    struct printer out = {stream, style, true, memory_checked(json_object())};
    const struct side *sides = comparison->sides;
    print_side(&out, "old", sides[OLD]);
    print_side(&out, "new", sides[NEW]);
    bool names_programs =
        has_several_programs(sides[OLD].documents) || has_several_programs(sides[NEW].documents);
    for (size_t i = 0; i < comparison->part_count; i++)
        print_part(&out, &comparison->parts[i], names_programs);
    text_print_build_ids(&out);
    json_decref(out.build_ids);
}
