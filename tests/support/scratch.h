/* Folders for tests to write in. They go when the suite ends, however its tests ended. */
#pragma once

/* A new, empty folder at each call. */
char *scratch_folder(void);

/* The path of a file that does not exist yet, in a new folder. */
char *scratch_path(const char *name);

/* For the suite's main function. */
void scratch_begin(void);
void scratch_end(void);
