/* houki report: prints saved reports and statistics. */
#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/options.h"
#include "tools/houki/report/formats/formats.h"
#include "tools/houki/report/input/reader.h"
#include "tools/houki/report/naming.h"

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum colour { AUTO, ALWAYS, NEVER };

struct choices {
    const struct format *format; /* NULL unless given */
    enum colour colour;
    const char *output;
    struct text_style style;
};

static _Noreturn void show_help(void)
{
    printf("Usage: houki report %s\n\n%s\n\nOptions:\n"
           "  --format FORMAT  %s\n"
           "                   (default: by the ending of --output, or text)\n"
           "  --output FILE    write there instead of to stdout\n"
           "  --color WHEN     auto (default), always or never\n"
           "  --all            list every stack, process and rule, with all frames\n"
           "  --all-frames     fold no frames of libraries, and shorten no names\n"
           "  -h, --help       show this help\n",
           report_subcommand.operands, report_subcommand.description, format_names());
    message_exit_after_output();
}

static _Noreturn void refuse(const char *flag, const char *expected)
{
    message_exit(STATUS_REFUSED, "%s %s is not valid: expected %s", flag, optarg, expected);
}

static int choose(const char *flag, const char *const *names, const char *listed)
{
    for (int i = 0; names[i]; i++)
        if (!strcasecmp(optarg, names[i])) return i;
    refuse(flag, listed);
}

/* Returns the files. */
static char **parse(char **arguments, struct choices *choices)
{
    static const struct option options[] = {{"format", required_argument, NULL, 'f'},
                                            {"output", required_argument, NULL, 'o'},
                                            {"color", required_argument, NULL, 'c'},
                                            {"all", no_argument, NULL, 'a'},
                                            {"all-frames", no_argument, NULL, 'F'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    static const char *const colours[] = {"auto", "always", "never", NULL};
    int count = 0;
    for (arguments--; arguments[count];) count++;
    for (int letter; (letter = getopt_long(count, arguments, ":ho:", options, NULL)) != -1;) {
        switch (letter) {
        case 'f':
            choices->format = format_named(optarg);
            if (!choices->format) refuse("--format", format_names());
            break;
        case 'c': choices->colour = choose("--color", colours, "auto, always or never"); break;
        case 'o': choices->output = optarg; break;
        case 'a': choices->style.shows_all = choices->style.shows_all_frames = true; break;
        case 'F': choices->style.shows_all_frames = true; break;
        case 'h': show_help();
        default:
            message_exit(STATUS_REFUSED, "%s '%s'; see 'houki report --help'",
                         letter == ':' ? "no value for" : "unknown option", arguments[optind - 1]);
        }
    }
    if (optind == count)
        message_exit(STATUS_REFUSED, "no file to read; usage: houki report %s",
                     report_subcommand.operands);
    return arguments + optind;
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

static void print(struct documents documents, struct choices choices)
{
    const struct format *format = choices.format;
    if (!format && choices.output) format = format_for_path(choices.output);
    if (!format) format = format_named("text");
    choices.style.has_colour =
        choices.colour == AUTO ? text_suits_colour(stdout) : choices.colour == ALWAYS;
    format->print(stdout, documents, choices.style);
}

static int report(char **arguments)
{
    struct choices choices = {0};
    struct documents documents = {0};
    bool is_whole = true;
    for (char **path = parse(arguments, &choices); *path; path++) {
        if (choices.output &&
            path_is_same_file(choices.output, strcmp(*path, "-") ? *path : "/dev/stdin"))
            message_exit(STATUS_REFUSED, "--output %s would overwrite its own input",
                         choices.output);
        is_whole &= read_file(*path, &documents);
    }
    if (!documents.count) return STATUS_REFUSED;

    int output =
        choices.output ? open(choices.output, O_WRONLY | O_CREAT | O_TRUNC, 0600) : STDOUT_FILENO;
    if (output < 0 || dup2(output, STDOUT_FILENO) < 0)
        message_exit(STATUS_REFUSED, "cannot write %s: %s", choices.output, strerror(errno));
    print(documents, choices);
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
