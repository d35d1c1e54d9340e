/* The houki command. It knows the library only through the settings, as any user does. */
#include "tools/houki/checking/ctest.h"
#include "tools/houki/doctor/workload.h"
#include "tools/houki/message.h"
#include "tools/houki/options.h"
#include "tools/houki/probe.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/subcommand.h"

#include <stdio.h>
#include <string.h>

static const struct subcommand *const subcommands[] = {
    &run_subcommand,     &leaks_subcommand,     &check_subcommand,
    &inspect_subcommand, &bench_subcommand,     &report_subcommand,
    &doctor_subcommand,  &symbolize_subcommand, NULL};

static void print_help(FILE *stream)
{
    fputs("Usage: houki COMMAND [ARGUMENT]...\n\n"
          "Houki is a garbage collector and leak finder for unmodified Linux "
          "programs.\n\nCommands:\n",
          stream);
    for (const struct subcommand *const *at = subcommands; *at; at++)
        if ((*at)->summary) fprintf(stream, "  %-12s %s\n", (*at)->name, (*at)->summary);
    fputs("\nOptions:\n"
          "  -h, --help   show this help; after a command, show that command's\n"
          "  --version    show the version\n\n"
          "Example:\n  houki run --stats stderr -- ./server --port 8080\n",
          stream);
}

int main(int count, char **arguments)
{
    if (count < 2) {
        print_help(stderr);
        return STATUS_REFUSED;
    }
    const char *verb = arguments[1];
    if (!strcmp(verb, PROBE_ARGUMENT)) probe_answer();
    if (!strcmp(verb, WORKLOAD_ARGUMENT)) return workload_main();
    memory_check_json();
    if (ctest_is_caller(verb)) return leaks_subcommand.main(ctest_translate(arguments + 1));
    for (const struct subcommand *const *at = subcommands; *at; at++)
        if (!strcmp(verb, (*at)->name)) return (*at)->main(arguments + 2);

    options_answer_version(verb);
    if (!options_is_help(verb))
        message_exit(STATUS_REFUSED,
                     "'%s' is not a command; try 'houki run PROGRAM' or 'houki --help'", verb);
    print_help(stdout);
    message_exit_after_output();
}
