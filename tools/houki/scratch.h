/* Files in the temporary folder, named so that the library writes JSON to them. A process that has
 * changed its user can still append to one, but nobody else can find it, and none can read it. */
#pragma once

struct scratch {
    char *folder, *path;
    int descriptor;
};

#define SCRATCH_PLAIN ".jsonl"
#define SCRATCH_WITH_ROSTER ".houki-roster.jsonl" /* the library adds notes on each process */

/* Takes one of those endings. Exits if it cannot. */
struct scratch scratch_make(const char *ending);

/* The descriptor stays open. */
void scratch_remove(const struct scratch *scratch);
