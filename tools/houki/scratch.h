/* Private files in the temporary folder, named so that the library writes JSON to them. */
#pragma once

struct scratch {
    char *path;
    int descriptor;
};

/* Exits if it cannot. The caller removes the file. */
struct scratch scratch_make(void);
