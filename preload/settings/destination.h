/* Where statistics and reports go: standard error, or a file that is opened for each document and
 * appended to. No descriptor is held while the program runs. */
#pragma once
#include "preload/settings/values.h"
#include "stackscan/linux/text.h"

#include <limits.h>

enum destination_kind { DESTINATION_NONE, DESTINATION_STDERR, DESTINATION_FILE };

struct destination {
    enum destination_kind kind;
    bool is_json;
    bool has_roster;      /* it is the command's private file, known by its ending */
    const char *variable; /* that named it */
    char *path;           /* absolute, with %p and %e still in it */
};

/* `room` has PATH_MAX bytes, for the path. */
bool destination_parse(struct destination *destination, const char *variable, struct value value,
                       char *room);

/* Says so if the file cannot be written, and then turns to standard error. Creates nothing. */
void destination_check(struct destination *destination);

/* To a file. Returns 0 or -errno. */
long destination_append(const struct destination *destination, const struct text *text);

/* Writes to standard error, with a line that says why, if the file has become unwritable. */
void destination_write(const struct destination *destination, const struct text *text);

bool destination_is_terminal(const struct destination *destination);

/* Call as the process begins to exit: its exit handlers may close standard error. */
void destination_keep_stderr(void);
