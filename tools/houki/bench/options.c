/* From the command line to a trial. */
#include "tools/houki/bench/trial.h"

#include "tools/houki/bench/contenders.h"
#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/options.h"
#include "tools/houki/program.h"
#include "tools/houki/settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { MOST_RUNS = 10000, MOST_SECONDS = 1000000 };

static const char *const formats[] = {"table", "markdown", "csv", "json", "html", NULL};

struct choices {
    struct trial trial;
    struct entrants entrants;
    bool has_format;
};

static _Noreturn void show_help(void)
{
    printf("Usage: houki bench %s\n\n%s\n\nOptions:\n"
           "  --mode LIST           Houki's modes, separated by commas (default collect)\n"
           "  --collector LIST      its collectors (default lazy)\n"
           "  --allocators LIST     of jemalloc, mimalloc and tcmalloc, or none (default: those "
           "installed)\n"
           "  --library [NAME=]PATH also preload this library; may be repeated\n"
           "  --runs COUNT          timed runs of each (default 7)\n"
           "  --warmups COUNT       untimed runs before those (default 1)\n"
           "  --time-limit SECONDS  for each run (default 600)\n"
           "  --input FILE          standard input for each run; - is this command's own\n"
           "  --figure TEXT         also measure the number that follows TEXT on stderr\n"
           "  --format FORMAT       table, markdown, csv, json or html (default: by --output)\n"
           "  --output FILE         write there instead of to stdout\n"
           "  --ignore-output       compare only exit statuses with glibc's\n"
           "  --no-statistics       spare Houki writing them, which shows in very short runs\n"
           "  --progress, --no-progress  on stderr (default: if that is a terminal)\n"
           "  -h, --help            show this help\n\n"
           "The other options of `houki run`, such as --min-heap, apply to all of Houki's runs.\n",
           bench_subcommand.operands, bench_subcommand.description);
    message_exit_after_output();
}

static unsigned count_of(const char *flag, const char *value, long least)
{
    char *end;
    long count = strtol(value, &end, 10);
    if (end == value || *end || count < least || count > MOST_RUNS)
        message_exit(STATUS_REFUSED, "%s %s is not valid: expected a whole number from %ld to %d",
                     flag, value, least, MOST_RUNS);
    return count;
}

static double seconds_of(const char *flag, const char *value)
{
    char *end;
    double seconds = strtod(value, &end);
    if ((*end && strcmp(end, "s") != 0) || !(seconds > 0 && seconds <= MOST_SECONDS))
        message_exit(STATUS_REFUSED, "%s %s is not valid: expected a number of seconds above zero",
                     flag, value);
    return seconds;
}

static int format_named(const char *name)
{
    for (int i = 0; formats[i]; i++)
        if (!strcasecmp(name, formats[i])) return i;
    return !strcasecmp(name, "md") ? AS_MARKDOWN : !strcasecmp(name, "text") ? AS_TABLE : -1;
}

static bool take_switch(struct trial *trial, const char *flag)
{
    if (!strcmp(flag, "--ignore-output"))
        trial->compares_output = false;
    else if (!strcmp(flag, "--no-statistics"))
        trial->reads_statistics = false;
    else if (!strcmp(flag, "--progress") || !strcmp(flag, "--no-progress"))
        trial->shows_progress = !strcmp(flag, "--progress");
    else
        return false;
    return true;
}

static void take_format(struct choices *choices, const char *value)
{
    if (format_named(value) < 0)
        message_exit(STATUS_REFUSED,
                     "--format %s is not valid: expected table, markdown, csv, json or html",
                     value);
    choices->trial.format = format_named(value);
    choices->has_format = true;
}

static bool take_list(struct entrants *entrants, const char *flag, const char *value)
{
    struct words *list = !strcmp(flag, "--mode")         ? &entrants->modes
                         : !strcmp(flag, "--collector")  ? &entrants->collectors
                         : !strcmp(flag, "--allocators") ? &entrants->allocators
                                                         : NULL;
    if (list && !words_add_list(list, value))
        message_exit(STATUS_REFUSED, "%s needs at least one name", flag);
    return list;
}

static bool take_option(struct choices *choices, const char *flag, const char *value)
{
    struct trial *trial = &choices->trial;
    if (!strcmp(flag, "--library"))
        words_add(&choices->entrants.libraries, value);
    else if (!strcmp(flag, "--runs"))
        trial->runs = count_of(flag, value, 1);
    else if (!strcmp(flag, "--warmups"))
        trial->warmups = count_of(flag, value, 0);
    else if (!strcmp(flag, "--time-limit"))
        trial->time_limit = seconds_of(flag, value);
    else if (!strcmp(flag, "--input"))
        trial->input = value;
    else if (!strcmp(flag, "--figure"))
        trial->figure_label = value;
    else if (!strcmp(flag, "--output"))
        trial->output = value;
    else if (!strcmp(flag, "--format"))
        take_format(choices, value);
    else
        return take_list(&choices->entrants, flag, value);
    return true;
}

/* Returns the arguments that are left. */
static char **take_flag(struct choices *choices, char **arguments)
{
    if (options_is_help(*arguments)) show_help();
    options_answer_version(*arguments);
    if (take_switch(&choices->trial, *arguments)) return arguments + 1;

    const char *given = *arguments;
    struct option_value option = options_split(&arguments);
    if (option.value && take_option(choices, option.flag, option.value)) return arguments;
    const struct setting *setting = settings_with_flag(option.flag);
    if (!option.value || !setting)
        message_exit(STATUS_REFUSED, "'%s' is unknown or has no value; see 'houki bench --help'",
                     given);
    if (!strcmp(option.flag, "--stats"))
        message_exit(STATUS_REFUSED, "--stats cannot be used here: houki bench reads them itself");
    settings_set_by_flag(setting, option.value);
    return arguments;
}

struct trial trial_from_arguments(char **arguments)
{
    struct choices choices = {.trial = {.runs = 7,
                                        .warmups = 1,
                                        .time_limit = 600,
                                        .shows_progress = isatty(STDERR_FILENO),
                                        .reads_statistics = true,
                                        .compares_output = true}};
    while (*arguments && **arguments == '-' && strcmp(*arguments, "--") != 0)
        arguments = take_flag(&choices, arguments);

    struct trial *trial = &choices.trial;
    trial->command = options_command(&bench_subcommand, arguments);
    const char *ending = trial->output ? strrchr(trial->output, '.') : NULL;
    if (!choices.has_format && ending && format_named(ending + 1) >= 0)
        trial->format = format_named(ending + 1);
    trial->houki = library_find();
    trial->path = program_find(*trial->command).path;
    contenders_choose(trial, choices.entrants);
    return *trial;
}
