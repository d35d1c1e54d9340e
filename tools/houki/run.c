/* houki run: become the program, with the library preloaded. */
#include "tools/houki/launch.h"
#include "tools/houki/options.h"
#include "tools/houki/subcommand.h"

static int run(char **arguments)
{
    launch(options_parse(&run_subcommand, arguments));
}

const struct subcommand run_subcommand = {
    .name = "run",
    .operands = "[OPTION]... [--] PROGRAM [ARGUMENT]...",
    .summary = "run a program, reclaiming the memory that it leaks",
    .description =
        "Runs PROGRAM and its children with the collector preloaded. The exit status is\n"
        "the program's, or 2 if Houki cannot be used as asked, 126 if the program cannot\n"
        "be run and 127 if it is not found.",
    .main = run,
};
