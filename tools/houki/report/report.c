/* houki report: prints saved reports and statistics, or compares two files of them. */
#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/report/diff/diff.h"
#include "tools/houki/report/input/reader.h"
#include "tools/houki/report/naming.h"
#include "tools/houki/report/output.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static const char *name_of(const char *path)
{
    return strcmp(path, "-") ? path : "stdin";
}

/* False if anything was wrong, which has then been said. */
static bool read_file(const char *path, struct documents *documents)
{
    bool is_stdin = !strcmp(path, "-");
    int file = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        message_print("cannot read %s: %s", path, strerror(errno));
        return false;
    }
    struct reader reader = reader_on(file, name_of(path));
    for (struct document *document; (document = reader_next(&reader));) {
        naming_fill_in(document);
        documents_add(documents, document);
    }
    if (!reader.documents && !reader.errors) message_print("%s: it is empty", reader.name);
    bool is_whole = reader.documents && !reader.errors;
    reader_free(&reader);
    if (!is_stdin) close(file);
    return is_whole;
}

static bool is_diff;

static void take_diff(const char *unused)
{
    (void)unused;
    is_diff = true;
}

static void protect_inputs(const char *output, char **paths)
{
    for (; output && *paths; paths++)
        if (path_is_same_file(output, strcmp(*paths, "-") ? *paths : "/dev/stdin"))
            message_exit(STATUS_REFUSED, "--output %s would overwrite its own input", output);
}

static int print_files(char **paths, struct output_choices choices)
{
    struct documents documents = {0};
    bool is_whole = true;
    output_check(choices);
    for (; *paths; paths++) is_whole &= read_file(*paths, &documents);
    if (!documents.count) return STATUS_REFUSED;
    output_print(choices, documents);
    if (is_whole) message_exit_after_output();
    return STATUS_REFUSED;
}

/* A damaged file is not compared: all that it has lost would seem to have appeared or gone. */
static int compare_files(char **paths, struct output_choices choices)
{
    if (!paths[0] || !paths[1] || paths[2])
        message_exit(STATUS_REFUSED, "--diff takes two files; usage: houki report --diff OLD NEW");
    if (!strcmp(paths[0], "-") && !strcmp(paths[1], "-"))
        message_exit(STATUS_REFUSED, "--diff can read only one of its files from stdin");
    diff_check(choices);
    struct side sides[SIDES] = {0};
    for (int i = OLD; i < SIDES; i++) {
        sides[i].name = name_of(paths[i]);
        if (!read_file(paths[i], &sides[i].documents)) return STATUS_REFUSED;
    }
    diff_print(choices, sides);
    message_exit_after_output();
}

static int report(char **arguments)
{
    struct output_choices choices;
    char **paths = output_parse(&report_subcommand, arguments, &choices);
    if (!*paths && !is_diff)
        message_exit(STATUS_REFUSED, "no file to read; usage: houki report %s",
                     report_subcommand.operands);
    protect_inputs(choices.path, paths);
    return is_diff ? compare_files(paths, choices) : print_files(paths, choices);
}

static const struct own_option options[] = {
    {"--diff", NULL, "compare two files, OLD and NEW: what grew, shrank, appeared and went",
     take_diff},
    {0},
};

const struct subcommand report_subcommand = {
    .name = "report",
    .operands = "[OPTION]... FILE...",
    .summary = "print saved reports and statistics",
    .description =
        "Prints the JSON reports and statistics in each FILE (- is stdin), naming any frames\n"
        "that have no names yet. The exit status is 2 if a file is damaged; what could be\n"
        "read of it is still printed.",
    .options = options,
    .main = report,
};
