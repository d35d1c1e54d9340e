/* The part of the text format that is about memory which the program still holds. */
#include "tools/houki/report/formats/text.h"

#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <inttypes.h>
#include <stdlib.h>

static void print_root(const struct printer *out, const json_t *root)
{
    if (field_is(root, "kind", "global")) {
        char *label = *field_string(root, "name") ? memory_copy(field_string(root, "name"))
                                                  : frame_label(root);
        fputs("the global ", out->stream);
        print_escaped(out->stream, label, "");
        free(label);
    } else {
        print_escaped(out->stream, field_string(root, "kind"), "");
    }
    if (field_number(root, "address"))
        fprintf(out->stream, " at 0x%" PRIx64, field_number(root, "address"));
    if (field_number(root, "thread"))
        fprintf(out->stream, " of thread %" PRIu64, field_number(root, "thread"));
    fputs(json_object_get(root, "frame") ? ", in " : "\n", out->stream);
    if (json_object_get(root, "frame")) text_print_frame(out, json_object_get(root, "frame"), NULL);
}

/* A path begins with its root's name, but says nothing of a thread or a frame. */
void text_print_holder(const struct printer *out, const json_t *entry)
{
    const json_t *root = json_object_get(entry, "root");
    fputs("  held by ", out->stream);
    if (*field_string(entry, "path")) {
        text_paint(out, BOLD);
        print_escaped(out->stream, field_string(entry, "path"), "");
        text_paint(out, PLAIN);
        fputc('\n', out->stream);
        if (!field_number(root, "thread")) return;
        fputs("    from the ", out->stream);
    }
    print_root(out, root);
}

static void print_own_amount(const struct printer *out, const json_t *entry)
{
    print_amount(out->stream, field_number(entry, "bytes"), field_number(entry, "blocks"));
}

void text_print_growing(struct printer *out, const json_t *report)
{
    const json_t *growing = json_object_get(report, "growing");
    size_t count = json_array_size(growing), shown = text_shown_of(out, count, TEXT_MOST_SHOWN);
    for (size_t i = 0; i < shown; i++) {
        const json_t *entry = json_array_get(growing, i);
        text_begin_paragraph(out);
        text_paint(out, YELLOW);
        print_own_amount(out, entry);
        fprintf(out->stream, " still reachable, growing for %" PRIu64 " reports, lately by ",
                field_number(entry, "reports"));
        print_bytes(out->stream, field_number(entry, "growth_bytes"));
        text_paint(out, PLAIN);
        fputc('\n', out->stream);
        text_print_stack(out, json_object_get(entry, "stack"));
        text_print_holder(out, entry);
    }
    text_print_rest(out, count - shown, "growing stacks");
}

static void print_live_entry(struct printer *out, const json_t *entry)
{
    const json_t *stack = json_object_get(entry, "stack"), *site = stack_maker(stack);
    text_begin_paragraph(out);
    print_own_amount(out, entry);
    text_print_size(out, entry);
    if (site) fputs(", allocated in ", out->stream);
    site ? text_print_frame(out, site, NULL) : (void)fputc('\n', out->stream);
    text_print_holder(out, entry);
    if (field_number(entry, "retained_bytes") > field_number(entry, "bytes")) {
        fputs("  retaining ", out->stream);
        print_bytes(out->stream, field_number(entry, "retained_bytes"));
        fputc('\n', out->stream);
    }
    if (stack_useful_depth(stack) > 1) text_print_stack(out, stack);
}

static int more_bytes_first(const void *left, const void *right)
{
    uint64_t a = field_number(*(json_t *const *)left, "bytes");
    uint64_t b = field_number(*(json_t *const *)right, "bytes");
    return (a < b) - (a > b);
}

static void print_largest(struct printer *out, const json_t *live)
{
    size_t count = json_array_size(live), shown = text_shown_of(out, count, TEXT_MOST_SHOWN);
    const json_t **entries = memory_array(count + 1, sizeof(json_t *));
    for (size_t i = 0; i < count; i++) entries[i] = json_array_get(live, i);
    qsort(entries, count, sizeof(json_t *), more_bytes_first);
    for (size_t i = 0; i < shown; i++) print_live_entry(out, entries[i]);
    text_print_rest(out, count - shown, "live entries");
    free(entries);
}

/* These are often tiny themselves, and so not among the largest. They are in order already. */
static void print_retainers(struct printer *out, const json_t *live)
{
    enum { MOST_RETAINERS = 8 };
    if (text_shown_of(out, json_array_size(live), TEXT_MOST_SHOWN) == json_array_size(live)) return;
    for (size_t i = 0, shown = 0; i < json_array_size(live) && shown < MOST_RETAINERS; i++) {
        const json_t *entry = json_array_get(live, i);
        uint64_t retained = field_number(entry, "retained_bytes");
        if (retained / 2 < field_number(entry, "bytes") || !*field_string(entry, "path")) continue;
        fputs(shown++ ? "  " : "\nWhat retains the most:\n  ", out->stream);
        print_bytes(out->stream, retained);
        fputs("  ", out->stream);
        print_escaped(out->stream, field_string(entry, "path"), "");
        fputc('\n', out->stream);
    }
}

void text_print_live(struct printer *out, const json_t *report)
{
    const json_t *live = json_object_get(report, "reachable");
    if (!json_is_array(live)) return;
    text_begin_paragraph(out);
    text_paint(out, BOLD);
    fputs("Still reachable: ", out->stream);
    print_amount(out->stream, field_number(report, "reachable_bytes"),
                 field_number(report, "reachable_blocks"));
    text_paint(out, PLAIN);
    if (field_number(report, "reachable_slot_bytes")) {
        fputs(", which take ", out->stream);
        print_bytes(out->stream, field_number(report, "reachable_slot_bytes"));
    }
    fputc('\n', out->stream);
    print_largest(out, live);
    print_retainers(out, live);
    if (json_is_false(json_object_get(report, "stacks_recorded")))
        fputs(
            "\nThe process records no stacks, so its blocks are grouped by size and holder. To see "
            "where\nthey were allocated, start it with `houki run --mode report`, or add "
            "`--report FILE`.\n",
            out->stream);
}
