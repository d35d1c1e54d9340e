/* houki leaks: what a program and its children leak. */
#include "tools/houki/checked_run.h"
#include "tools/houki/report/printing.h"

static void print_sum(struct checked_run_totals totals)
{
    if (totals.with_findings) {
        print_amount(stderr, totals.bytes, totals.blocks);
        fprintf(stderr, " leaked by %zu of %zu processes", totals.with_findings, totals.processes);
    } else {
        fprintf(stderr, "no leaks in %zu processes", totals.processes - totals.skipped);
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
        "program's. Its children keep their own.",
    .main = leaks,
};
