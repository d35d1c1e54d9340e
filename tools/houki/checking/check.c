/* houki check: whether a program shows signs of hiding pointers from the collector. */
#include "tools/houki/checking/checked_run.h"
#include "tools/houki/checking/choices.h"
#include "tools/houki/report/printing.h"

static void print_sum(struct checked_run_totals totals)
{
    if (totals.with_findings) {
        fprintf(stderr, "%zu of %zu processes hid pointers", totals.with_findings,
                totals.processes);
    } else {
        size_t checked = totals.processes - totals.skipped;
        fprintf(stderr, "no evidence of hidden pointers in %zu process%s; ", checked,
                checked == 1 ? "" : "es");
        print_count(stderr, totals.watched_blocks, "lost block");
        fputs(" watched, but reads go unseen", stderr);
    }
}

static int check(char **arguments)
{
    return checked_run_main(
        &(struct checked_run){&check_subcommand, "check", "hidden pointers", print_sum}, arguments);
}

const struct subcommand check_subcommand = {
    .name = "check",
    .operands = "[OPTION]... [--] PROGRAM [ARGUMENT]...",
    .summary = "run a program, and look for pointers that it hides from the collector",
    .description =
        "Runs PROGRAM, collecting often but reclaiming nothing, and watches the blocks that\n"
        "seem lost. One that is later freed, resized, changed or pointed to again shows that\n"
        "the program must not be collected; reads go unseen. The exit status is then 23, or\n"
        "that of --exitcode; otherwise the program's if that failed; otherwise 24 if a process\n"
        "could not be checked.",
    .options = choices_options,
    .main = check,
};
