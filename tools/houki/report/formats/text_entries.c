#include "tools/houki/report/formats/text.h"

#include "tools/houki/common.h"
#include "tools/houki/report/findings.h"
#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_HELD = 3 };

void text_paint(const struct printer *out, const char *colour)
{
    if (out->style.has_colour) fprintf(out->stream, "\x1b[%sm", colour);
}

void text_begin_paragraph(struct printer *out)
{
    if (out->has_printed) fputc('\n', out->stream);
    out->has_printed = true;
}

size_t text_shown_of(const struct printer *out, size_t count, size_t most)
{
    return out->style.shows_all || count < most ? count : most;
}

static void print_name(const struct printer *out, const json_t *frame)
{
    char *name = frame_name(frame, out->style.shows_all_frames);
    print_escaped(out->stream, name, "");
    free(name);
    if (!*field_string(frame, "function") && *field_string(frame, "build_id"))
        json_object_set(out->build_ids, field_string(frame, "build_id"),
                        json_object_get(frame, "module"));
}

void text_print_frame(const struct printer *out, const json_t *frame, const json_t *via)
{
    print_name(out, frame);
    text_paint(out, DIM);
    if (*field_string(frame, "file")) {
        fputs("  ", out->stream);
        print_escaped(out->stream, field_string(frame, "file"), "");
        if (field_number(frame, "line"))
            fprintf(out->stream, ":%" PRIu64, field_number(frame, "line"));
    } else if (*field_string(frame, "function") && *field_string(frame, "module")) {
        fputs("  ", out->stream);
        print_escaped(out->stream, path_last_part(field_string(frame, "module")), "");
        fprintf(out->stream, "+0x%" PRIx64, field_number(frame, "offset"));
    }
    if (json_is_true(json_object_get(frame, "inlined"))) fputs(" (inlined)", out->stream);
    if (via) {
        fputs("  via ", out->stream);
        print_name(out, via);
    }
    text_paint(out, PLAIN);
    fputc('\n', out->stream);
}

void text_print_stack(const struct printer *out, const json_t *stack)
{
    struct steps steps = stack_steps(stack, out->style.shows_all_frames);
    for (size_t i = 0; i < steps.count; i++) {
        if (steps.items[i].is_folded) continue;
        fputs("    ", out->stream);
        text_print_frame(out, steps.items[i].frame,
                         i && steps.items[i - 1].is_folded ? steps.items[i - 1].frame : NULL);
    }
    free(steps.items);
}

void text_print_processes(const struct printer *out, struct documents reports)
{
    size_t shown = text_shown_of(out, reports.count, TEXT_MOST_SHOWN);
    for (size_t i = 0; i < shown; i++) {
        fputs("    ", out->stream);
        process_print(out->stream, reports.items[i]->json);
        fputc('\n', out->stream);
    }
    if (shown < reports.count) fprintf(out->stream, "    and %zu more\n", reports.count - shown);
}

/* `before` are the processes of the entry above. */
static void print_owners(const struct printer *out, struct documents reports,
                         struct documents before)
{
    if (reports.count == 1) {
        fputs("  in ", out->stream);
        process_print(out->stream, reports.items[0]->json);
        fputc('\n', out->stream);
    } else if (before.items && reports.count == before.count &&
               !memcmp(reports.items, before.items, reports.count * sizeof(struct document *))) {
        fprintf(out->stream, "  in the same %zu processes\n", reports.count);
    } else {
        fprintf(out->stream, "  in %zu processes:\n", reports.count);
        text_print_processes(out, reports);
    }
}

bool text_print_size(const struct printer *out, const json_t *entry)
{
    if (!field_number(entry, "size")) return false;
    if (field_number(entry, "blocks") == 1) return true;
    fputs(", of up to ", out->stream);
    print_bytes(out->stream, field_number(entry, "size"));
    fputs(" each", out->stream);
    return true;
}

static void print_held(const struct printer *out, struct findings held)
{
    size_t shown = text_shown_of(out, held.count, MOST_HELD);
    for (size_t i = 0; i < shown; i++) {
        fputs("  holds ", out->stream);
        print_amount(out->stream, held.items[i].own.bytes, held.items[i].own.blocks);
        if (text_print_size(out, held.items[i].entry)) {
            fputc('\n', out->stream);
            continue;
        }
        fputs(" from ", out->stream);
        text_print_frame(out, stack_site(held.items[i].stack), NULL);
    }
    if (shown < held.count)
        fprintf(out->stream, "  and blocks from %zu more stacks\n", held.count - shown);
}

static void print_finding(struct printer *out, const struct finding *finding, const char *colour)
{
    text_begin_paragraph(out);
    text_paint(out, colour);
    finding_print_amount(out->stream, finding);
    text_print_size(out, finding->entry);
    if (finding->fresh.blocks) {
        text_paint(out, YELLOW);
        fputs("; new: ", out->stream);
        print_amount(out->stream, finding->fresh.bytes, finding->fresh.blocks);
    }
    text_paint(out, PLAIN);
    fputc('\n', out->stream);
    text_print_stack(out, finding->stack);
    print_held(out, finding->held);
}

void text_print_rest(const struct printer *out, size_t hidden, const char *what)
{
    if (hidden)
        fprintf(out->stream, "\nand %zu more %s; `houki report --all` shows them\n", hidden, what);
}

void text_print_entries(struct printer *out, struct documents reports, const char *list,
                        const char *colour)
{
    struct findings findings = findings_gather(reports, list);
    struct documents before = {0};
    size_t hidden = 0;
    for (size_t i = 0, new_shown = 0; i < findings.count; i++) {
        const struct finding *finding = &findings.items[i];
        bool is_news = finding->fresh.blocks && new_shown++ < TEXT_MOST_SHOWN;
        if (i >= text_shown_of(out, findings.count, TEXT_MOST_SHOWN) && !is_news) {
            hidden++;
            continue;
        }
        print_finding(out, finding, colour);
        if (reports.count > 1) print_owners(out, finding->reports, before);
        before = finding->reports;
    }
    text_print_rest(out, hidden, "stacks");
    findings_free(findings);
}

void text_print_build_ids(struct printer *out)
{
    if (!json_object_size(out->build_ids)) return;
    text_begin_paragraph(out);
    for (void *at = json_object_iter(out->build_ids); at;
         at = json_object_iter_next(out->build_ids, at)) {
        print_escaped(out->stream, json_string_value(json_object_iter_value(at)) ?: "", "");
        fputs(" has build id ", out->stream);
        print_escaped(out->stream, json_object_iter_key(at), "");
        fputc('\n', out->stream);
    }
}
