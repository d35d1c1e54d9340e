#include "tools/houki/report/processes.h"

#include "tools/houki/report/findings.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* In bytes. A long argument keeps both ends: paths and test names tend to differ in the last. */
enum { KEPT_START = 40, KEPT_END = 60, LONGEST_COMMAND = 300 };

bool process_was_checked(const json_t *report)
{
    return !json_object_get(report, "skipped");
}

bool process_has_findings(const json_t *report)
{
    return json_array_size(json_object_get(report, "leaks"));
}

bool entry_is_excused(const json_t *entry)
{
    uint64_t excused = field_number(entry, "excused_blocks");
    return excused && excused == field_number(entry, "blocks");
}

bool process_fails_run(const json_t *report)
{
    const json_t *leaks = json_object_get(report, "leaks");
    for (size_t i = 0; i < json_array_size(leaks); i++)
        if (!entry_is_excused(json_array_get(leaks, i))) return true;
    return false;
}

bool process_lists_freed_blocks(const json_t *report)
{
    return field_is(report, "mode", "ignore-free");
}

static const char *start_of_character(const char *at)
{
    while ((*at & 0xC0) == 0x80) at++;
    return at;
}

static char *cut(const char *argument)
{
    size_t length = strlen(argument);
    if (length <= KEPT_START + strlen("...") + KEPT_END) return memory_copy(argument);
    return memory_format("%.*s...%s", (int)(start_of_character(argument + KEPT_START) - argument),
                         argument, start_of_character(argument + length - KEPT_END));
}

void process_print_command(FILE *stream, const json_t *report)
{
    const json_t *arguments = json_object_get(report, "arguments");
    size_t count = json_array_size(arguments), shown = 0;
    if (!count) print_escaped(stream, field_string(report, "program"), "");
    for (size_t length = 0; shown < count && length < LONGEST_COMMAND; shown++) {
        char *argument = cut(json_string_value(json_array_get(arguments, shown)) ?: "");
        if (shown) fputc(' ', stream);
        print_quoted(stream, argument);
        length += strlen(argument) + 1;
        free(argument);
    }
    if (shown < count) fprintf(stream, " ... (%zu more)", count - shown);
}

void process_print_id(FILE *stream, const json_t *report)
{
    if (field_number(report, "pid"))
        fprintf(stream, " (pid %" PRIu64 ")", field_number(report, "pid"));
}

void process_print(FILE *stream, const json_t *report)
{
    process_print_command(stream, report);
    process_print_id(stream, report);
}

static void print_leaked(FILE *stream, const json_t *report)
{
    print_amount(stream, field_number(report, "leaked_bytes"),
                 field_number(report, "leaked_blocks"));
}

static void print_why_unchecked(FILE *stream, const json_t *report)
{
    if (*field_string(report, "explanation")) {
        fputs("not checked: ", stream);
        print_escaped(stream, field_string(report, "explanation"), "");
        return;
    }
    fprintf(stream, "the %scheck was skipped (", field_is(report, "type", "check") ? "" : "leak ");
    print_escaped(stream, field_string(report, "skipped"), "");
    fputc(')', stream);
}

static void print_verdict_of_check(FILE *stream, const json_t *report)
{
    if (process_has_findings(report)) {
        fputs("the program hides pointers; collecting would have destroyed ", stream);
        print_leaked(stream, report);
    } else {
        fputs("no evidence of hidden pointers; ", stream);
        print_count(stream, field_number(report, "watched_blocks"), "lost block");
        fputs(" watched, but reads go unseen", stream);
    }
    if (field_is(report, "reason", "seccomp") || field_is(report, "reason", "chroot"))
        fprintf(stream, "; the check ended early, at %s", field_string(report, "reason"));
}

void process_print_verdict(FILE *stream, const json_t *report)
{
    bool is_garbage = field_is(report, "type", "garbage");
    if (!process_was_checked(report)) {
        print_why_unchecked(stream, report);
    } else if (field_is(report, "type", "check")) {
        print_verdict_of_check(stream, report);
    } else if (!process_has_findings(report)) {
        fprintf(stream, "no %s%s", field_number(report, "baseline_blocks") ? "new " : "",
                is_garbage ? "garbage" : "leaks");
    } else {
        print_leaked(stream, report);
        fputs(is_garbage ? " reclaimed" : " leaked", stream);
        if (field_number(report, "sequence") <= 1) return;
        fputs("; new: ", stream);
        print_amount(stream, field_number(report, "new_bytes"), field_number(report, "new_blocks"));
    }
}

struct wording {
    const char *found, *none;
};

static struct wording wording_for(struct documents reports)
{
    size_t checks = 0, garbage = 0;
    for (size_t i = 0; i < reports.count; i++) {
        checks += field_is(reports.items[i]->json, "type", "check");
        garbage += field_is(reports.items[i]->json, "type", "garbage");
    }
    if (checks == reports.count)
        return (struct wording){"used through hidden pointers", "no evidence of hidden pointers"};
    if (garbage == reports.count) return (struct wording){"reclaimed", "no garbage"};
    return (struct wording){"leaked", findings_total(reports, "baseline").blocks ? "no new leaks"
                                                                                 : "no leaks"};
}

void processes_print_verdict(FILE *stream, struct documents reports)
{
    size_t checked = 0, found = 0;
    for (size_t i = 0; i < reports.count; i++) {
        checked += process_was_checked(reports.items[i]->json);
        found += process_has_findings(reports.items[i]->json);
    }
    struct wording wording = wording_for(reports);
    struct amount total = findings_total(reports, "leaked");
    if (found) {
        print_amount(stream, total.bytes, total.blocks);
        fprintf(stream, " %s", wording.found);
        if (reports.count > 1) fprintf(stream, " by %zu of %zu processes", found, reports.count);
    } else if (checked) {
        fputs(wording.none, stream);
        if (reports.count > 1)
            fprintf(stream, " in %zu process%s", checked, checked > 1 ? "es" : "");
    } else {
        fputs("no process was checked", stream);
    }
    if (checked && checked < reports.count)
        fprintf(stream, "; %zu could not be checked", reports.count - checked);
}
