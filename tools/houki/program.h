/* Works out what exec would start, so that the command can object before anything has changed. */
#pragma once

struct program {
    const char *path;         /* to pass to exec; it has a slash in it */
    const char *binary;       /* the same file, or the interpreter that its #! lines lead to */
    const char *process_name; /* the last part of the binary's argv[0] */
};

/* Searches PATH as a shell does. Exits, saying why, if the program cannot be run or the loader
 * would not preload the library into it. */
struct program program_find(const char *name);

/* Why the loader would not preload the library into it, as a clause. NULL if it would, or if the
 * program cannot be found. */
const char *program_obstacle(const char *name);
