/* houki bench: runs a program in turns under several allocators, and compares them. */
#include "tools/houki/bench/results.h"
#include "tools/houki/bench/rounds.h"
#include "tools/houki/bench/runner.h"
#include "tools/houki/common.h"
#include "tools/houki/destination.h"
#include "tools/houki/message.h"
#include "tools/houki/subcommand.h"

#include <errno.h>
#include <string.h>

static void protect(const char *output, const char *other)
{
    if (other && path_is_same_file(output, other))
        message_exit(STATUS_REFUSED, "--output %s would overwrite a file that the benchmark needs",
                     output);
}

/* It is checked now and written at the end, so that a failure loses neither it nor the runs. */
static void check_output(const struct trial *trial)
{
    if (!trial->output) return;
    protect(trial->output, trial->path);
    protect(trial->output, trial->input);
    protect(trial->output, trial->houki.path);
    for (char **word = trial->command; *word; word++) protect(trial->output, *word);
    for (size_t i = 0; i < trial->contender_count; i++)
        protect(trial->output, trial->contenders[i].library);
    if (!path_is_writable(trial->output))
        message_exit(STATUS_REFUSED, "--output: cannot write %s: %s", trial->output,
                     strerror(errno));
}

static void print(const struct results *results)
{
    static void (*const printers[])(FILE *, const struct results *) = {
        [AS_TABLE] = results_print_table,
        [AS_MARKDOWN] = results_print_markdown,
        [AS_CSV] = results_print_csv,
        [AS_JSON] = results_print_json,
        [AS_HTML] = results_print_page};
    const struct trial *trial = results->trial;
    if (!trial->output) {
        printers[trial->format](stdout, results);
        return;
    }
    results_print_table(stdout, results);
    FILE *stream = fopen(trial->output, "w");
    if (stream) printers[trial->format](stream, results);
    if (!stream || fclose(stream))
        message_exit(STATUS_REFUSED, "cannot write %s: %s", trial->output, strerror(errno));
}

static int bench(char **arguments)
{
    struct trial trial = trial_from_arguments(arguments);
    check_output(&trial);
    destination_make_absolute("HOUKI_REPORT");
    runner_prepare(&trial);
    int signal = rounds_run(&trial);
    struct results results = results_of(&trial);
    if (results.rounds) print(&results);
    if (!signal) message_exit_after_output();
    if (!results.rounds) message_print("interrupted before a round was complete");
    return 128 + signal;
}

const struct subcommand bench_subcommand = {
    .name = "bench",
    .operands = "[OPTION]... [--] PROGRAM [ARGUMENT]...",
    .summary = "time a program under glibc, other allocators and Houki",
    .description =
        "Runs PROGRAM in turns under glibc, the allocators that are installed and Houki, and\n"
        "compares time, memory and pauses. An allocator under which its output or status\n"
        "differs from glibc's is flagged, and not ranked.",
    .main = bench,
};
