/* Runs the program once, and measures it. */
#pragma once
#include "tools/houki/bench/trial.h"

enum run_end { RUN_FINISHED, RUN_TIMED_OUT, RUN_INTERRUPTED };

struct run {
    enum run_end end;
    int signal; /* that interrupted this command */
    struct behaviour behaviour;
    struct sample sample;
    bool has_not_loaded;    /* the library */
    const char *stood_down; /* Houki's reason, or NULL */
    char last_error[200];   /* the last line of stderr */
};

/* Reads the input, and makes the scratch files. Exits if it cannot. */
void runner_prepare(const struct trial *trial);

struct run runner_run(const struct trial *trial, const struct contender *contender);
