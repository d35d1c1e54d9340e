#include "tools/houki/report/formats/formats.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_SHOWN = 20, MOST_HELD = 3 };
#define BOLD "1"
#define DIM "2"
#define RED "1;31"
#define YELLOW "1;33"
#define PLAIN "0"

struct printer {
    FILE *stream;
    struct text_style style;
};

bool text_suits_colour(FILE *stream)
{
    const char *forbidden = getenv("NO_COLOR"), *terminal = getenv("TERM");
    return isatty(fileno(stream)) && !(forbidden && *forbidden) &&
           !(terminal && !strcmp(terminal, "dumb"));
}

static void paint(const struct printer *out, const char *colour)
{
    if (out->style.has_colour) fprintf(out->stream, "\x1b[%sm", colour);
}

static void print_field(const struct printer *out, const json_t *object, const char *name)
{
    print_escaped(out->stream, field_string(object, name), "");
}

static void print_amount_of(const struct printer *out, const json_t *entry, const char *bytes,
                            const char *blocks)
{
    print_amount(out->stream, field_number(entry, bytes), field_number(entry, blocks));
}

static void print_frame(const struct printer *out, const json_t *frame)
{
    char *label = frame_label(frame);
    print_escaped(out->stream, label, "");
    free(label);
    paint(out, DIM);
    if (*field_string(frame, "file")) {
        fputs("  ", out->stream);
        print_field(out, frame, "file");
        if (field_number(frame, "line"))
            fprintf(out->stream, ":%" PRIu64, field_number(frame, "line"));
    } else if (*field_string(frame, "function") && *field_string(frame, "module")) {
        fputs("  ", out->stream);
        print_escaped(out->stream, path_last_part(field_string(frame, "module")), "");
        fprintf(out->stream, "+0x%" PRIx64, field_number(frame, "offset"));
    } else if (*field_string(frame, "build_id")) {
        fputs("  build id ", out->stream);
        print_field(out, frame, "build_id");
    }
    if (json_is_true(json_object_get(frame, "inlined"))) fputs(" (inlined)", out->stream);
    paint(out, PLAIN);
    fputc('\n', out->stream);
}

static void print_stack(const struct printer *out, const json_t *entry)
{
    const json_t *stack = json_object_get(entry, "stack");
    for (size_t i = 0, depth = stack_useful_depth(stack); i < depth; i++) {
        fputs("    ", out->stream);
        print_frame(out, json_array_get(stack, i));
    }
}

static void print_heading(const struct printer *out, const json_t *json)
{
    fputs("houki: ", out->stream);
    print_field(out, json, "program");
    fprintf(out->stream, " (pid %" PRIu64 ")", field_number(json, "pid"));
}

static void print_verdict(const struct printer *out, const json_t *report)
{
    if (json_array_size(json_object_get(report, "leaks"))) {
        fputs("the program hides pointers; collecting would have destroyed ", out->stream);
        print_amount_of(out, report, "leaked_bytes", "leaked_blocks");
    } else {
        fputs("no evidence of hidden pointers; ", out->stream);
        print_count(out->stream, field_number(report, "watched_blocks"), "lost block");
        fputs(" watched, but reads go unseen", out->stream);
    }
    if (field_is(report, "reason", "seccomp") || field_is(report, "reason", "chroot"))
        fprintf(out->stream, "; the check ended early, at %s", field_string(report, "reason"));
}

static void print_summary(const struct printer *out, const json_t *report)
{
    bool is_garbage = field_is(report, "type", "garbage");
    paint(out, BOLD);
    print_heading(out, report);
    if (field_number(report, "sequence") > 1)
        fprintf(out->stream, ", report %" PRIu64, field_number(report, "sequence"));
    fputs(": ", out->stream);
    if (json_object_get(report, "skipped")) {
        fprintf(out->stream, "the %scheck was skipped (",
                field_is(report, "type", "check") ? "" : "leak ");
        print_field(out, report, "skipped");
        fputs(")", out->stream);
    } else if (field_is(report, "type", "check")) {
        print_verdict(out, report);
    } else if (!json_array_size(json_object_get(report, "leaks"))) {
        fputs(is_garbage ? "no garbage" : "no leaks", out->stream);
    } else {
        print_amount_of(out, report, "leaked_bytes", "leaked_blocks");
        fputs(is_garbage ? " reclaimed" : " leaked", out->stream);
        if (field_number(report, "sequence") > 1) {
            fputs("; new: ", out->stream);
            print_amount_of(out, report, "new_bytes", "new_blocks");
        }
    }
    paint(out, PLAIN);
    fputc('\n', out->stream);
}

static const char *remark_on(const json_t *leak)
{
    static const char *const remarks[][2] = {
        {"indirect", ", held by other leaks"},
        {"freed", ", judged lost and then freed"},
        {"resized", ", judged lost and then resized"},
        {"changed", ", judged lost and then changed"},
        {"held_again", ", judged lost and then held again"},
    };
    for (size_t i = 0; i < sizeof remarks / sizeof *remarks; i++)
        if (field_is(leak, "kind", remarks[i][0])) return remarks[i][1];
    return "";
}

/* `held` lists the indirect leaks under this one, largest first, or is NULL. */
static void print_leak(const struct printer *out, const json_t *leak, const json_t *held,
                       bool shows_new)
{
    uint64_t bytes = field_number(leak, "bytes"), retained = field_number(leak, "retained_bytes");
    fputc('\n', out->stream);
    paint(out, RED);
    print_amount_of(out, leak, "bytes", "blocks");
    fputs(remark_on(leak), out->stream);
    if (retained > bytes) {
        fputs(", retaining ", out->stream);
        print_bytes(out->stream, retained);
    }
    if (shows_new && field_number(leak, "new_blocks")) {
        paint(out, YELLOW);
        fputs("; new: ", out->stream);
        print_amount_of(out, leak, "new_bytes", "new_blocks");
    }
    paint(out, PLAIN);
    fputc('\n', out->stream);
    print_stack(out, leak);

    size_t count = json_array_size(held),
           shown = out->style.shows_all || count < MOST_HELD ? count : MOST_HELD;
    for (size_t i = 0; i < shown; i++) {
        const json_t *stack = json_object_get(json_array_get(held, i), "stack");
        size_t caller = 0;
        while (caller + 1 < json_array_size(stack) &&
               frame_is_allocator(json_array_get(stack, caller)))
            caller++;
        fputs("  holds ", out->stream);
        print_amount_of(out, json_array_get(held, i), "bytes", "blocks");
        fputs(" from ", out->stream);
        print_frame(out, json_array_get(stack, caller));
    }
    if (shown < count) fprintf(out->stream, "  and blocks from %zu more stacks\n", count - shown);
}

static void print_rest(const struct printer *out, size_t hidden, const char *what)
{
    if (hidden)
        fprintf(out->stream, "\nand %zu more %s; `houki report --all` shows them\n", hidden, what);
}

static void print_leaks(const struct printer *out, const json_t *report)
{
    const json_t *leaks = json_object_get(report, "leaks");
    size_t count = json_array_size(leaks), shown = 0, hidden = 0;
    json_t **held = memory_array(count + 1, sizeof(json_t *));
    bool *is_held = memory_array(count + 1, sizeof *is_held);
    for (size_t i = 0; i < count; i++) {
        json_t *leak = json_array_get(leaks, i);
        size_t head = field_number(leak, "held_by");
        is_held[i] = json_object_get(leak, "held_by") &&
                     field_is(json_array_get(leaks, head), "kind", "direct") && head != i;
        if (is_held[i])
            json_array_append(held[head] ? held[head] : (held[head] = json_array()), leak);
    }
    bool shows_new = field_number(report, "sequence") > 1;
    for (size_t i = 0, new_shown = 0; i < count; i++) {
        const json_t *leak = json_array_get(leaks, i);
        if (is_held[i]) continue;
        bool is_news = shows_new && field_number(leak, "new_blocks") && new_shown++ < MOST_SHOWN;
        if (out->style.shows_all || shown++ < MOST_SHOWN || is_news)
            print_leak(out, leak, held[i], shows_new);
        else
            hidden++;
    }
    print_rest(out, hidden, "stacks");
    for (size_t i = 0; i < count; i++) json_decref(held[i]);
    free(held);
    free(is_held);
}

static void print_root(const struct printer *out, const json_t *root)
{
    fputs("  held by ", out->stream);
    if (field_is(root, "kind", "global")) {
        char *label = *field_string(root, "name") ? memory_copy(field_string(root, "name"))
                                                  : frame_label(root);
        fputs("the global ", out->stream);
        print_escaped(out->stream, label, "");
        free(label);
    } else {
        print_field(out, root, "kind");
    }
    if (field_number(root, "address"))
        fprintf(out->stream, " at 0x%" PRIx64, field_number(root, "address"));
    if (field_number(root, "thread"))
        fprintf(out->stream, " of thread %" PRIu64, field_number(root, "thread"));
    fputs(json_object_get(root, "frame") ? ", in " : "\n", out->stream);
    if (json_object_get(root, "frame")) print_frame(out, json_object_get(root, "frame"));
}

static void print_growing(const struct printer *out, const json_t *growing)
{
    size_t count = json_array_size(growing),
           shown = out->style.shows_all || count < MOST_SHOWN ? count : MOST_SHOWN;
    for (size_t i = 0; i < shown; i++) {
        const json_t *entry = json_array_get(growing, i);
        fputc('\n', out->stream);
        paint(out, YELLOW);
        print_amount_of(out, entry, "bytes", "blocks");
        fprintf(out->stream, " still reachable, growing for %" PRIu64 " reports, lately by ",
                field_number(entry, "reports"));
        print_bytes(out->stream, field_number(entry, "growth_bytes"));
        paint(out, PLAIN);
        fputc('\n', out->stream);
        print_stack(out, entry);
        print_root(out, json_object_get(entry, "root"));
    }
    print_rest(out, count - shown, "growing stacks");
}

static void print_suppressions(const struct printer *out, const json_t *rules)
{
    if (json_array_size(rules)) fputs("\nSuppressions:\n", out->stream);
    for (size_t i = 0; i < json_array_size(rules); i++) {
        const json_t *rule = json_array_get(rules, i);
        fputs(field_number(rule, "blocks") ? "  used    " : "  unused  ", out->stream);
        print_field(out, rule, "rule");
        if (field_number(rule, "blocks")) {
            fputs("  ", out->stream);
            print_amount_of(out, rule, "bytes", "blocks");
        }
        fputc('\n', out->stream);
    }
}

static void print_note_on_requests(const struct printer *out, const json_t *report)
{
    if (!*field_string(report, "in_flight") || !field_number(report, "leaked_blocks")) return;
    fputs("  note: blocks of ", out->stream);
    print_field(out, report, "in_flight");
    fputs(" requests in flight may be listed\n", out->stream);
}

static void print_statistics(const struct printer *out, const json_t *statistics)
{
    print_heading(out, statistics);
    fprintf(out->stream, ": %" PRIu64 " collections (%" PRIu64 " skipped) reclaimed ",
            field_number(statistics, "collections"),
            field_number(statistics, "skipped_collections"));
    print_bytes(out->stream, field_number(statistics, "reclaimed_bytes"));
    fputs("; the heap peaked at ", out->stream);
    print_bytes(out->stream, field_number(statistics, "peak_heap_bytes"));
    fprintf(out->stream, "; the longest pause was %.3f ms\n",
            json_number_value(json_object_get(statistics, "max_pause_ms")));
}

void format_text(FILE *stream, const struct document *document, struct text_style style)
{
    const struct printer out = {stream, style};
    if (!document->is_report) {
        print_statistics(&out, document->json);
        return;
    }
    print_summary(&out, document->json);
    print_note_on_requests(&out, document->json);
    print_leaks(&out, document->json);
    if (field_is(document->json, "type", "check") && field_number(document->json, "leaked_blocks"))
        fputs("\nTo collect the rest, name these functions or their modules in --keep "
              "(HOUKI_KEEP).\n",
              stream);
    print_growing(&out, json_object_get(document->json, "growing"));
    print_suppressions(&out, json_object_get(document->json, "suppressions"));
}

void format_all_text(FILE *stream, struct documents documents, struct text_style style)
{
    for (size_t i = 0; i < documents.count; i++) {
        if (i) fputc('\n', stream);
        format_text(stream, documents.items[i], style);
    }
}

void format_findings(FILE *stream, struct documents last_reports, struct text_style style)
{
    struct documents news = {0};
    for (size_t i = 0; i < last_reports.count; i++) {
        const json_t *json = last_reports.items[i]->json;
        if (last_reports.count == 1 || json_object_get(json, "skipped") ||
            field_number(json, "leaked_blocks") || field_number(json, "suppressed_blocks"))
            documents_add(&news, last_reports.items[i]);
    }
    format_all_text(stream, news, style);
    free(news.items);
}
