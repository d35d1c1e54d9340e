/* Files in the temporary folder, named so that the library writes JSON to them. A process that has
 * changed its user can still append to one, but nobody else can find it, and none can read it. */
#pragma once

struct scratch {
    char *folder, *path;
    int descriptor;
};

/* Exits if it cannot. */
struct scratch scratch_make(void);

/* The descriptor stays open. */
void scratch_remove(const struct scratch *scratch);
