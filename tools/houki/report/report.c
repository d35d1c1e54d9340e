/* houki report: prints saved reports and statistics. */
#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/report/input/reader.h"
#include "tools/houki/report/naming.h"
#include "tools/houki/report/output.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* False if anything was wrong, which has then been said. */
static bool read_file(const char *path, struct documents *documents)
{
    bool is_stdin = !strcmp(path, "-");
    int file = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        message_print("cannot read %s: %s", path, strerror(errno));
        return false;
    }
    struct reader reader = reader_on(file, is_stdin ? "stdin" : path);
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

static int report(char **arguments)
{
    struct output_choices choices;
    char **paths = output_parse(&report_subcommand, arguments, &choices);
    if (!*paths)
        message_exit(STATUS_REFUSED, "no file to read; usage: houki report %s",
                     report_subcommand.operands);
    output_check(choices);

    struct documents documents = {0};
    bool is_whole = true;
    for (char **path = paths; *path; path++) {
        if (choices.path &&
            path_is_same_file(choices.path, strcmp(*path, "-") ? *path : "/dev/stdin"))
            message_exit(STATUS_REFUSED, "--output %s would overwrite its own input", choices.path);
        is_whole &= read_file(*path, &documents);
    }
    if (!documents.count) return STATUS_REFUSED;
    output_print(choices, documents);
    if (is_whole) message_exit_after_output();
    return STATUS_REFUSED;
}

const struct subcommand report_subcommand = {
    .name = "report",
    .operands = "[OPTION]... FILE...",
    .summary = "print saved reports and statistics",
    .description =
        "Prints the JSON reports and statistics in each FILE (- is stdin), naming any frames\n"
        "that have no names yet. The exit status is 2 if a file is damaged; what could be\n"
        "read of it is still printed.",
    .main = report,
};
