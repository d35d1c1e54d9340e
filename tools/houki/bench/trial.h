/* One use of houki bench: what is to be run, under which allocators, and what has been measured. */
#pragma once
#include "tools/houki/library.h"

#include <stddef.h>
#include <stdint.h>

enum measure {
    WALL_SECONDS,
    CPU_SECONDS,
    PEAK_BYTES,
    COLLECTIONS, /* this and the next two are Houki's alone */
    LONGEST_PAUSE_MS,
    TOTAL_PAUSE_MS,
    FIGURE, /* that the program printed */
    MEASURES,
};

/* What a run did, as far as it must be the same under every allocator. */
struct behaviour {
    int status; /* as waitpid gives it */
    uint64_t output_digest;
};

struct sample {
    double values[MEASURES]; /* NAN for those that it lacks */
};

struct contender {
    const char *name;
    const char *library;          /* to preload; NULL for glibc and for Houki */
    const char *mode, *collector; /* for Houki */

    struct sample *samples; /* one for each round, until it is flagged */
    size_t sample_count;
    bool has_other_output;
    const char *flag;   /* why it is not ranked, or NULL */
    const char *remark; /* or NULL */
};

enum trial_format { AS_TABLE, AS_MARKDOWN, AS_CSV, AS_JSON, AS_HTML };

struct trial {
    char **command;
    const char *path; /* of the program */
    struct library houki;
    struct contender *contenders; /* the first is glibc */
    size_t contender_count;

    unsigned runs, warmups;
    double time_limit;
    const char *input, *figure_label, *output; /* each may be NULL */
    enum trial_format format;
    bool shows_progress, reads_statistics, compares_output;

    const char **notes; /* about the trial as a whole */
    size_t note_count;
};

/* Exits after --help or a mistake. */
struct trial trial_from_arguments(char **arguments);
