/* houki leaks: what a program and its children leak. */
#include "tools/houki/checking/checked_run.h"
#include "tools/houki/checking/choices.h"
#include "tools/houki/report/printing.h"

static void print_sum(struct checked_run_totals totals)
{
    if (totals.with_findings) {
        print_amount(stderr, totals.bytes, totals.blocks);
        fprintf(stderr, " leaked by %zu of %zu processes", totals.with_findings, totals.processes);
    } else {
        size_t checked = totals.processes - totals.skipped;
        fprintf(stderr, "no %sleaks in %zu process%s", totals.has_known ? "new " : "", checked,
                checked == 1 ? "" : "es");
    }
}

static int leaks(char **arguments)
{
    return checked_run_main(&(struct checked_run){&leaks_subcommand, "report", "leaks", print_sum},
                            arguments);
}

const struct subcommand leaks_subcommand = {
    .name = "leaks",
    .operands = "[OPTION]... [--] PROGRAM [ARGUMENT]...",
    .summary = "run a program, and report what it and its children leak",
    .description =
        "Runs PROGRAM in report mode, then prints the leaks of each of its processes on\n"
        "stderr. The exit status is 23, or that of --exitcode, if any leaked; otherwise the\n"
        "program's if that failed; otherwise 24 if a process could not be checked.",
    .options = choices_options,
    .main = leaks,
};
