/* houki doctor: what works on this system, and what Houki does without the rest.
 *
 * The trials write their statistics as text on stderr, which works where no folder is writable. */
#include "tools/houki/common.h"
#include "tools/houki/doctor/finding.h"
#include "tools/houki/doctor/system.h"
#include "tools/houki/doctor/trial.h"
#include "tools/houki/doctor/workload.h"
#include "tools/houki/message.h"
#include "tools/houki/options.h"
#include "tools/houki/probe.h"
#include "tools/houki/subcommand.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { STATUS_CANNOT_COLLECT = 1 };

/* Grace would hide a missed root, and a plain stop a tracker that does not work. */
static struct trial run_workload(const struct library *library, const char *collector,
                                 const char *tracker)
{
    return trial_run(library, WORKLOAD_ARGUMENT,
                     (const char *const[]){"HOUKI_STATS=stderr", "HOUKI_MIN_HEAP=1M",
                                           "HOUKI_GRACE=0", "HOUKI_PLAIN_STOP=0",
                                           "HOUKI_TRIGGER=volume",
                                           text_format("HOUKI_COLLECTOR=%s", collector),
                                           text_format("HOUKI_TRACKER=%s", tracker), NULL});
}

static const char *statistic(struct trial trial, const char *name)
{
    const char *value = trial_line_after(trial, text_format("  %s ", name));
    return value ? value : "";
}

/* NULL if the trial collected. */
static const char *problem_collecting(struct trial trial)
{
    if (trial.problem) return trial.problem;
    if (!*statistic(trial, "collections")) return "the trial process wrote no statistics";
    if (*statistic(trial, "stood down"))
        return text_format("Houki stood down (%s)", statistic(trial, "stood down"));
    if (strtod(statistic(trial, "reclaimed"), NULL) > 0) return NULL;
    return text_format("nothing was reclaimed; collections: %s, skipped: %s",
                       statistic(trial, "collections"), statistic(trial, "skipped"));
}

static bool examine_collecting(const struct library *library)
{
    struct trial trial = run_workload(library, "lazy", "");
    const char *problem = problem_collecting(trial);
    if (problem)
        finding_print("collecting", VERDICT_FAILED, "%s", problem);
    else
        finding_print("collecting", VERDICT_OK,
                      "a trial stopped its threads %s times, and reclaimed %s of %d MiB",
                      statistic(trial, "collections"), statistic(trial, "reclaimed"),
                      WORKLOAD_LEAKED_BYTES >> 20);
    return !problem;
}

/* NULL if it tracked a whole cycle. */
static const char *problem_tracking(const struct library *library, const char *tracker)
{
    struct trial trial = run_workload(library, "incremental", tracker);
    const char *problem = problem_collecting(trial);
    if (problem) return problem;
    if (strcmp(statistic(trial, "tracker"), tracker) != 0) return "not available";
    return strstr(statistic(trial, "collections"), "concurrent") ? NULL : "no cycle could use it";
}

static void examine_trackers(const struct library *library)
{
    static const char *const names[] = {"mprotect", "uffd"};
    const char *problems[] = {problem_tracking(library, names[0]),
                              problem_tracking(library, names[1])};
    for (int i = 0; i < 2; i++) {
        const char *subject = text_format("%s tracker", names[i]);
        if (!problems[i])
            finding_print(subject, VERDICT_OK, "tracked a trial's writes");
        else if (!problems[!i])
            finding_print(subject, VERDICT_NOTE, "%s; use --tracker %s", problems[i], names[!i]);
        else
            finding_print(
                subject, VERDICT_NOTE,
                "%s; mostly-parallel, incremental and generational gain nothing over lazy",
                problems[i]);
    }
}

/* The library loads it at start-up in this mode, and says so if it cannot. */
static void examine_libunwind(const struct library *library)
{
    struct trial trial =
        trial_run(library, PROBE_ARGUMENT, (const char *const[]){"HOUKI_MODE=report", NULL});
    const char *complaint = trial_line_after(trial, "houki: cannot load libunwind");
    if (trial.problem)
        finding_print("libunwind", VERDICT_NOTE, "%s; expect no leak reports", trial.problem);
    else if (complaint)
        finding_print("libunwind", VERDICT_NOTE, "does not load %s", complaint);
    else
        finding_print("libunwind", VERDICT_OK, "loads, so reports have whole stacks");
}

/* Returns whether Houki can collect. */
static bool examine(void)
{
    struct library library;
    const char *problem = library_look_for(&library);
    finding_print("houki", problem ? VERDICT_FAILED : VERDICT_OK, HOUKI_VERSION ", %s",
                  problem ? problem : library.path);
    system_examine();
    if (problem) return false;

    bool can_collect = examine_collecting(&library);
    if (can_collect) {
        examine_trackers(&library);
    } else {
        finding_print("mprotect tracker", VERDICT_NOTE, "not tried, since nothing is collected");
        finding_print("uffd tracker", VERDICT_NOTE, "not tried, since nothing is collected");
    }
    examine_libunwind(&library);
    return can_collect;
}

static void refuse_arguments(const char *argument)
{
    if (!argument) return;
    options_answer_version(argument);
    if (!options_is_help(argument))
        message_exit(STATUS_REFUSED, "doctor takes no arguments, but was given '%s'", argument);
    printf("Usage: houki doctor\n\n%s\n\nOptions:\n  -h, --help   show this help\n",
           doctor_subcommand.description);
    message_exit_after_output();
}

static int doctor(char **arguments)
{
    refuse_arguments(*arguments);
    bool can_collect = examine();
    puts(can_collect ? "\nHouki can collect here." : "\nHouki cannot collect here.");
    if (fflush(stdout) || ferror(stdout))
        message_exit(STATUS_REFUSED, "cannot write to stdout: %s", strerror(errno));
    return can_collect ? EXIT_SUCCESS : STATUS_CANNOT_COLLECT;
}

const struct subcommand doctor_subcommand = {
    .name = "doctor",
    .operands = "",
    .summary = "show what works on this system",
    .description = "Tries the library in a few short processes, and prints a line for each thing\n"
                   "that Houki needs or can use, with what follows if it is missing. Start a bug\n"
                   "report with it. The exit status is 0 if Houki can collect here, and 1 if not.",
    .main = doctor,
};
