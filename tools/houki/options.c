#include "tools/houki/options.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/settings.h"

#include <stdio.h>
#include <string.h>

static void print_option(const char *form, const char *summary)
{
    printf("  %-23s %s\n", form, summary);
}

static _Noreturn void show_help(const struct subcommand *subcommand)
{
    printf("Usage: houki %s %s\n\n%s\n\nOptions:\n", subcommand->name, subcommand->operands,
           subcommand->description);
    for (const struct own_option *own = subcommand->options; own && own->flag; own++)
        print_option(text_format("%s %s", own->flag, own->placeholder ?: ""), own->summary);
    for (const struct setting *setting = settings; setting->flag; setting++)
        print_option(text_format("%s %s", setting->flag, setting->placeholder ?: ""),
                     setting->summary);
    print_option("-h, --help", "show this help");
    puts("\nFrom --mode on, each overrides its variable: --min-heap sets HOUKI_MIN_HEAP.\n"
         "A DESTINATION is stderr or a file, which is emptied first. In its path %p is the\n"
         "process id and %e the program's name; .json or .jsonl at the end selects JSON.");
    message_exit_after_output();
}

bool options_is_help(const char *argument)
{
    return !strcmp(argument, "--help") || !strcmp(argument, "-h");
}

void options_answer_version(const char *argument)
{
    if (strcmp(argument, "--version") != 0) return;
    puts("houki " HOUKI_VERSION);
    message_exit_after_output();
}

/* `--stats -- PROGRAM` has lost its value; it does not ask for a file named "--". */
struct option_value options_split(char ***arguments)
{
    const char *argument = *(*arguments)++, *equals = strchrnul(argument, '=');
    struct option_value option = {text_format("%.*s", (int)(equals - argument), argument), NULL};
    if (*equals)
        option.value = equals + 1;
    else if (**arguments && !text_starts_with(**arguments, "--"))
        option.value = *(*arguments)++;
    return option;
}

char **options_command(const struct subcommand *subcommand, char **arguments)
{
    if (*arguments && !strcmp(*arguments, "--")) arguments++;
    if (!*arguments)
        message_exit(STATUS_REFUSED, "no program to run; usage: houki %s %s", subcommand->name,
                     subcommand->operands);
    return arguments;
}

static const char *value_of(struct option_value option, const char *placeholder)
{
    if (!option.value)
        message_exit(STATUS_REFUSED, "%s needs a value: %s %s", option.flag, option.flag,
                     placeholder);
    return option.value;
}

/* False if the first argument is none of the subcommand's own options. */
static bool take_own(const struct subcommand *subcommand, char ***arguments)
{
    for (const struct own_option *own = subcommand->options; own && own->flag; own++) {
        char **rest = *arguments;
        struct option_value option =
            own->placeholder ? options_split(&rest) : (struct option_value){*rest++, NULL};
        if (strcmp(option.flag, own->flag) != 0) continue;
        own->take(own->placeholder ? value_of(option, own->placeholder) : NULL);
        *arguments = rest;
        return true;
    }
    return false;
}

char **options_parse(const struct subcommand *subcommand, char **arguments)
{
    while (*arguments && **arguments == '-' && strcmp(*arguments, "--") != 0) {
        const char *given = *arguments;
        if (options_is_help(given)) show_help(subcommand);
        options_answer_version(given);
        if (take_own(subcommand, &arguments)) continue;
        const struct setting *bare = settings_with_flag(given);
        struct option_value option = bare && !bare->placeholder
                                         ? (struct option_value){*arguments++, "1"}
                                         : options_split(&arguments);
        const struct setting *setting = settings_with_flag(option.flag);
        if (!setting)
            message_exit(STATUS_REFUSED, "unknown option '%s'; see 'houki %s --help'", given,
                         subcommand->name);
        settings_set_by_flag(setting, value_of(option, setting->placeholder));
    }
    return options_command(subcommand, arguments);
}
