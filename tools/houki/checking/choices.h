/* What the user of `houki leaks` or `houki check` asks of the command itself. */
#pragma once
#include "tools/houki/checking/baseline.h"
#include "tools/houki/report/formats/formats.h"
#include "tools/houki/subcommand.h"

struct choices {
    struct baseline baseline;
    double patience;                       /* in seconds */
    const char *saved, *output, *log_file; /* paths, or NULL */
    const struct format *format;           /* of the output */
    struct text_style style;
    int exit_code; /* for a finding; 0 leaves the program's status alone */
};

extern const struct own_option choices_options[];

/* After options_parse. Exits on a bad value, or a file that cannot or must not be written. */
struct choices *choices_settle(const char *program);
