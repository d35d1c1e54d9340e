/* Work that opens files or runs programs, done in a short-lived process that shares this one's
 * memory. The program's descriptors are not disturbed, it gets no SIGCHLD, and it finds no child to
 * wait for. For one thread at a time, with its signals blocked. */
#pragma once
#include "stackscan/linux/text.h"

/* Returns once `work` has. False if no process could be made. */
bool hidden_process_run(void (*work)(void *argument), void *argument);

/* For `work` to call before anything slow: until then, the program's threads wait when they close a
 * file (descriptor_copies.h). -1 keeps none. */
void hidden_process_close_all_but(int kept);

/* Called in the hidden process. The program inherits the descriptors that it leaves open. */
typedef const struct text *filter_input(void *argument);

/* Runs a program, with no environment, on that input. Appends its output, and returns whether it
 * ended with status 0 within the time limit. */
bool hidden_process_filter(const char *const *arguments, filter_input *input, void *argument,
                           struct text *output);
