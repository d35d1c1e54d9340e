/* Running the `houki` command that came with this library. It reads debug information and lays out
 * text, so that neither libdw nor its memory is ever in the traced program. */
#pragma once
#include "stackscan/linux/hidden_process.h"

/* Looks beside the library, then in the bin folders above it. Call at start-up. */
void command_find(void);

/* As hidden_process_filter, with these arguments after the command's name. False if there is no
 * command.
 */
bool command_ask(const char *const *arguments, filter_input *input, void *argument,
                 struct text *output);

/* The same with input that is ready. */
bool command_filter(const char *const *arguments, const struct text *input, struct text *output);
