/* What a snapshot's child does for `houki inspect`. It changes nothing that later reports use. */
#pragma once
#include "collectors/cycle/cycle.h"

struct answer {
    uint64_t request;
    struct cycle cycle; /* from cycle_stop_for_snapshot */
};

/* Waits for the command to open the pipe, and writes a report with the live heap to it. */
bool answer_in_child(void *answer);
