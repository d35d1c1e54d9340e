#include "tools/houki/checking/checked_run.h"

#include "tools/houki/checking/choices.h"
#include "tools/houki/checking/ctest.h"
#include "tools/houki/checking/roster.h"
#include "tools/houki/checking/saving.h"
#include "tools/houki/checking/supervisor.h"
#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/options.h"
#include "tools/houki/program.h"
#include "tools/houki/report/input/reader.h"
#include "tools/houki/report/naming.h"
#include "tools/houki/report/processes.h"
#include "tools/houki/scratch.h"
#include "tools/houki/settings.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static struct choices *choices;
static struct scratch private_file;
static struct supervisor supervisor;
static struct reader reader;
static struct roster roster;
static struct documents reports;
static bool has_met_finding, has_missed_any, is_finished;

static void remove_private_file(void)
{
    scratch_remove(&private_file);
}

static struct text_style style_on_stderr(void)
{
    struct text_style style = choices->style;
    style.has_colour = text_suits_colour(stderr);
    return style;
}

static bool is_from_running_program(const struct document *report)
{
    return field_is(report->json, "reason", "signal") || field_is(report->json, "reason", "timer");
}

static void keep_report(struct document *report)
{
    baseline_apply(&choices->baseline, report->json);
    has_met_finding |= process_fails_run(report->json);
    saving_add(choices->saved, report);
    documents_add(&reports, report);
    if (!is_from_running_program(report)) return;
    fputc('\n', stderr);
    format_text(stderr, report, style_on_stderr());
    fflush(stderr);
}

static void take_note(json_t *note)
{
    roster_take_note(&roster, note);
}

static void read_reports(void)
{
    for (struct document *report; (report = reader_next(&reader));) {
        roster_take_report(&roster, report->json);
        naming_fill_in(report);
        keep_report(report);
    }
}

static void on_child_end(pid_t child, int status)
{
    read_reports();
    roster_note_status(&roster, child, status);
}

/* Those that are still running may be in the middle of a report. */
static void account_for_everyone(void)
{
    reader.growing = supervisor.running.count;
    read_reports();
    remove_private_file();
    for (size_t i = 0; i < supervisor.running.count; i++)
        roster_note_running(&roster, supervisor.running.items[i]);
    struct documents absent = roster_close(&roster);
    for (size_t i = 0; i < absent.count; i++) keep_report(absent.items[i]);
    if (reader.errors)
        keep_report(roster_report_on_run(&roster, "damaged", "a report could not be read"));
    has_missed_any = absent.count; /* even where an earlier report stands for the process */
    free(absent.items);
}

/* Reports from a running program were shown as they came. */
static void show(struct documents last)
{
    struct documents unseen = {0};
    for (size_t i = 0; i < last.count; i++)
        if (!is_from_running_program(last.items[i])) documents_add(&unseen, last.items[i]);
    fputc('\n', stderr);
    format_findings(stderr, unseen, style_on_stderr());
    free(unseen.items);
}

static struct checked_run_totals add_up(struct documents last)
{
    struct checked_run_totals totals = {.processes = last.count};
    for (size_t i = 0; i < last.count; i++) {
        const json_t *json = last.items[i]->json;
        totals.bytes += field_number(json, "leaked_bytes");
        totals.blocks += field_number(json, "leaked_blocks");
        totals.watched_blocks += field_number(json, "watched_blocks");
        totals.has_known |= field_number(json, "baseline_blocks") > 0;
        totals.with_findings += field_number(json, "leaked_blocks") > 0;
        totals.fails |= process_fails_run(json);
        totals.skipped += json_object_get(json, "skipped") != NULL;
    }
    return totals;
}

static void sum_up(const struct checked_run *run, struct checked_run_totals totals)
{
    if (totals.skipped == totals.processes) {
        fprintf(stderr, "\nhouki: no process was checked to its end, so there may be %s\n",
                run->subject);
    } else if (totals.processes > 1) {
        fputs("\nhouki: ", stderr);
        run->print_sum(totals);
        if (totals.skipped) fprintf(stderr, "; %zu could not be checked", totals.skipped);
        if (totals.skipped && !roster.only) fputs(" (--only picks the program to check)", stderr);
        fputc('\n', stderr);
    }
    fflush(stderr);
}

static bool write_files(void)
{
    static const struct format log = {.print = ctest_print_log};
    bool has_log =
        !choices->log_file || saving_write(choices->log_file, &log, reports, choices->style);
    return (!choices->output ||
            saving_write(choices->output, choices->format, reports, choices->style)) &&
           has_log;
}

static int end_with(bool has_found, bool has_missed)
{
    int status = supervisor.status;
    if (choices->exit_code && has_found && !WIFSIGNALED(status)) return choices->exit_code;
    return choices->exit_code && has_missed && !status ? STATUS_UNCHECKED
                                                       : supervisor_end_as(status);
}

/* Whatever runs out of memory says so and exits, in this command and in its libraries. */
static void on_early_exit(void)
{
    if (is_finished) return;
    supervisor_give_up(&supervisor);
    remove_private_file();
    message_print("the command had to give up, so not every report was read");
    _exit(end_with(has_met_finding, true));
}

static void start(char **command, const char *path)
{
    roster = roster_make(settings_value("HOUKI_MODE") ?: "collect", settings_value("HOUKI_ONLY"));
    private_file = scratch_make(SCRATCH_WITH_ROSTER);
    environment_set("HOUKI_REPORT", private_file.path);
    reader = reader_on(private_file.descriptor, "the report");
    reader.growing = true;
    reader.take_note = take_note;
    supervisor = (struct supervisor){
        .patience = choices->patience, .clean_up = remove_private_file, .on_end = on_child_end};
    supervisor_start(&supervisor, command);
    atexit(on_early_exit);
    setvbuf(stderr, NULL, _IOLBF, 0);
    roster_note_launch(&roster, supervisor.program, path);
}

int checked_run_main(const struct checked_run *run, char **arguments)
{
    environment_set("HOUKI_MODE", run->mode);
    char **command = options_parse(run->subcommand, arguments);
    const char *path = program_find(*command).path;
    choices = choices_settle(path);

    start(command, path);
    while (!supervisor_wait(&supervisor)) read_reports();
    account_for_everyone();

    struct documents last = documents_last_reports(reports);
    struct checked_run_totals totals = add_up(last);
    show(last);
    sum_up(run, totals);
    free(last.items);
    bool is_written = write_files();
    is_finished = true;
    return end_with(totals.fails, totals.skipped || has_missed_any)
               ?: is_written ? 0
                             : STATUS_REFUSED;
}
