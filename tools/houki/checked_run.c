#include "tools/houki/checked_run.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/options.h"
#include "tools/houki/program.h"
#include "tools/houki/report/formats/formats.h"
#include "tools/houki/report/input/reader.h"
#include "tools/houki/report/naming.h"
#include "tools/houki/saving.h"
#include "tools/houki/scratch.h"
#include "tools/houki/settings.h"
#include "tools/houki/supervisor.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STATUS_FOUND = 23 };

static struct scratch private_file;

static void remove_private_file(void)
{
    scratch_remove(&private_file);
}

/* It is for this command: each of the program's processes keeps its own status. */
static int take_exit_code(void)
{
    const char *value = settings_value("HOUKI_EXITCODE");
    char *end;
    long code = value ? strtol(value, &end, 10) : STATUS_FOUND;
    if (value && (*end || code < 0 || code > UINT8_MAX))
        message_exit(STATUS_REFUSED,
                     "HOUKI_EXITCODE=%s is not valid: expected an exit status from 0 to 255",
                     value);
    unsetenv("HOUKI_EXITCODE");
    return (int)code;
}

static void show(const struct document *report)
{
    fputc('\n', stderr);
    format_text(stderr, report, (struct text_style){.has_colour = text_suits_colour(stderr)});
    fflush(stderr);
}

static bool is_from_running_program(const struct document *report)
{
    return field_is(report->json, "reason", "signal") || field_is(report->json, "reason", "timer");
}

static void take_reports(struct reader *reader, struct documents *reports, const char *saved)
{
    for (struct document *report; (report = reader_next(reader));) {
        naming_fill_in(report);
        saving_add(saved, report);
        if (is_from_running_program(report)) show(report);
        documents_add(reports, report);
    }
}

static struct checked_run_totals show_last_reports(struct documents last)
{
    struct checked_run_totals totals = {.processes = last.count};
    for (size_t i = 0; i < last.count; i++) {
        const json_t *json = last.items[i]->json;
        uint64_t blocks = field_number(json, "leaked_blocks");
        bool is_skipped = json_object_get(json, "skipped");
        bool has_news =
            blocks || is_skipped || field_number(json, "suppressed_blocks") || last.count == 1;
        if (has_news && !is_from_running_program(last.items[i])) show(last.items[i]);
        totals.bytes += field_number(json, "leaked_bytes");
        totals.blocks += blocks;
        totals.watched_blocks += field_number(json, "watched_blocks");
        totals.with_findings += blocks > 0;
        totals.skipped += is_skipped;
    }
    return totals;
}

/* Returns whether anything was found. */
static bool sum_up(const struct checked_run *run, struct documents reports, int status)
{
    struct documents last = documents_last_reports(reports);
    struct checked_run_totals totals = show_last_reports(last);
    if (!last.count && WIFSIGNALED(status)) {
        message_print("no report: the program was killed by SIG%s",
                      sigabbrev_np(WTERMSIG(status)) ?: "RT");
    } else if (!last.count) {
        message_print(
            "no report arrived, so nothing is known about %s; a daemon must stay in the foreground",
            run->subject);
    } else if (last.count > 1) {
        fputs("\nhouki: ", stderr);
        run->print_sum(totals);
        fprintf(stderr, totals.skipped ? "; %zu could not be checked\n" : "\n", totals.skipped);
    }
    fflush(stderr);
    free(last.items);
    return totals.with_findings;
}

int checked_run_main(const struct checked_run *run, char **arguments)
{
    environment_set("HOUKI_MODE", run->mode);
    char **command = options_parse(run->subcommand, arguments);
    const char *saved = settings_value("HOUKI_REPORT");
    if (saved && !strcasecmp(saved, "stderr")) saved = NULL;
    int exit_code = take_exit_code(), status = 0;
    saving_check(saved, program_find(*command).path);

    private_file = scratch_make();
    environment_set("HOUKI_REPORT", private_file.path);
    struct reader reader = reader_on(private_file.descriptor, "the report");
    struct documents reports = {0};
    pid_t child = supervisor_start(command, remove_private_file);
    setvbuf(stderr, NULL, _IOLBF, 0);
    reader.growing = true;
    while (!supervisor_wait(child, &status)) take_reports(&reader, &reports, saved);
    reader.growing = false;
    take_reports(&reader, &reports, saved);
    remove_private_file();
    bool has_found = sum_up(run, reports, status);
    return has_found && exit_code && !WIFSIGNALED(status) ? exit_code : supervisor_end_as(status);
}
