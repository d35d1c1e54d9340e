/* Where and how a subcommand prints documents: the options --format, --output, --show, --color,
 * --all and --all-frames. Whatever is wrong here ends the command with a message. */
#pragma once
#include "tools/houki/report/formats/formats.h"
#include "tools/houki/subcommand.h"

enum colour { COLOUR_AUTO, COLOUR_ALWAYS, COLOUR_NEVER };

struct output_choices {
    const struct format *format; /* as given, or by the ending of the path, or text */
    const char *path;            /* NULL for stdout */
    enum colour colour;
    struct text_style style;
};

/* Takes those options, the subcommand's own, and --help. `arguments` are what its main was given.
 * Returns the operands, which end in NULL; there may be none. */
char **output_parse(const struct subcommand *subcommand, char **arguments,
                    struct output_choices *choices);

/* Ends the command if the output could not be written as chosen. Creates and changes nothing. */
void output_check(struct output_choices choices);

/* Makes stdout the chosen file, emptied. Returns the style that suits it. */
struct text_style output_open(struct output_choices choices);

/* Opens the output, and prints to it. Follow it with message_exit_after_output. */
void output_print(struct output_choices choices, struct documents documents);
