#include "tools/houki/report/output.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/report/formats/pprof/profile.h"
#include "tools/houki/report/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* What getopt returns for a subcommand's first own option: beyond every letter. */
enum { FIRST_OWN = 256 };

static size_t count_own(const struct subcommand *subcommand)
{
    size_t count = 0;
    while (subcommand->options && subcommand->options[count].flag) count++;
    return count;
}

static _Noreturn void show_help(const struct subcommand *subcommand)
{
    printf("Usage: houki %s %s\n\n%s\n\nOptions:\n", subcommand->name, subcommand->operands,
           subcommand->description);
    for (size_t i = 0; i < count_own(subcommand); i++) {
        const struct own_option *own = &subcommand->options[i];
        printf("  %-15s  %s\n", text_format("%s %s", own->flag, own->placeholder ?: ""),
               own->summary);
    }
    printf("  --format FORMAT  %s\n"
           "                   (default: by the ending of --output, or text)\n"
           "  --output FILE    write there instead of to stdout\n"
           "  --show KIND      leaked, live or growth alone, in folded stacks or pprof\n"
           "  --color WHEN     auto (default), always or never\n"
           "  --all            list every stack, process and rule, with all frames\n"
           "  --all-frames     fold no frames of libraries, and shorten no names\n"
           "  -h, --help       show this help\n",
           format_names());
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

/* For the caller to free. */
static struct option *options_of(const struct subcommand *subcommand)
{
    static const struct option shared[] = {
        {"format", required_argument, NULL, 'f'}, {"output", required_argument, NULL, 'o'},
        {"show", required_argument, NULL, 's'},   {"color", required_argument, NULL, 'c'},
        {"all", no_argument, NULL, 'a'},          {"all-frames", no_argument, NULL, 'F'},
        {"help", no_argument, NULL, 'h'},         {0}};
    size_t count = count_own(subcommand);
    struct option *options = memory_array(count + sizeof shared / sizeof *shared, sizeof *options);
    for (size_t i = 0; i < count; i++) {
        const struct own_option *own = &subcommand->options[i];
        options[i] = (struct option){own->flag + strlen("--"),
                                     own->placeholder ? required_argument : no_argument, NULL,
                                     FIRST_OWN + (int)i};
    }
    memcpy(options + count, shared, sizeof shared);
    return options;
}

static void take(const struct subcommand *subcommand, int letter, struct output_choices *choices)
{
    static const char *const colours[] = {"auto", "always", "never", NULL};
    static const char *const kinds[] = {"leaked", "live", "growth", NULL};
    switch (letter) {
    case 'f':
        choices->format = format_named(optarg);
        if (!choices->format) refuse("--format", format_names());
        break;
    case 'c': choices->colour = choose("--color", colours, "auto, always or never"); break;
    case 's':
        choices->style.shown = MEMORY_LEAKED + choose("--show", kinds, "leaked, live or growth");
        break;
    case 'o': choices->path = optarg; break;
    case 'a': choices->style.shows_all = choices->style.shows_all_frames = true; break;
    case 'F': choices->style.shows_all_frames = true; break;
    case 'h': show_help(subcommand);
    default: subcommand->options[letter - FIRST_OWN].take(optarg);
    }
}

char **output_parse(const struct subcommand *subcommand, char **arguments,
                    struct output_choices *choices)
{
    struct option *options = options_of(subcommand);
    int count = 0;
    for (arguments--; arguments[count];) count++;
    *choices = (struct output_choices){0};
    for (int letter; (letter = getopt_long(count, arguments, ":ho:", options, NULL)) != -1;) {
        if (letter == ':' || letter == '?')
            message_exit(STATUS_REFUSED, "%s '%s'; see 'houki %s --help'",
                         letter == ':' ? "no value for" : "unknown option", arguments[optind - 1],
                         subcommand->name);
        take(subcommand, letter, choices);
    }
    free(options);
    if (!choices->format && choices->path) choices->format = format_for_path(choices->path);
    if (!choices->format) choices->format = format_named("text");
    return arguments + optind;
}

static _Noreturn void refuse_path(const char *path)
{
    message_exit(STATUS_REFUSED, "cannot write %s: %s", path, strerror(errno));
}

void output_check(struct output_choices choices)
{
    if (choices.path && !path_is_writable(choices.path)) refuse_path(choices.path);
    bool is_pprof = choices.format->print == format_pprof;
    if (is_pprof && !choices.path) profile_refuse_terminal(stdout);
    if (choices.style.shown && !is_pprof && choices.format->print != format_folded)
        message_exit(STATUS_REFUSED, "--show is for --format folded and pprof, not %s",
                     choices.format->name);
}

struct text_style output_open(struct output_choices choices)
{
    if (choices.path) {
        int file = open(choices.path, O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY, 0600);
        if (file < 0 || dup2(file, STDOUT_FILENO) < 0) refuse_path(choices.path);
    }
    choices.style.has_colour =
        choices.colour == COLOUR_AUTO ? text_suits_colour(stdout) : choices.colour == COLOUR_ALWAYS;
    return choices.style;
}

void output_print(struct output_choices choices, struct documents documents)
{
    choices.format->print(stdout, documents, output_open(choices));
}
