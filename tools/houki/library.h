/* Where libhouki.so is, and the loader's variables that bring it into a program. */
#pragma once
#include <stdbool.h>

struct library {
    const char *folder, *path;
    const char *command; /* this executable, which the library was found by */
};

/* Looks beside the command, then in ../lib. Exits if there is none that the loader can be given. */
struct library library_find(void);

/* Makes it the first entry of LD_PRELOAD, and the only copy of Houki there. */
void library_preload(const struct library *library);

/* Whether it serves malloc in this very process. Allocates nothing. */
bool library_is_loaded(void);
