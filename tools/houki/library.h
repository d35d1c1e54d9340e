/* Where libhouki.so is, and the loader's variables that bring it into a program. */
#pragma once
#include <stdbool.h>

struct library {
    const char *folder, *path;
    const char *command; /* this executable, which the library was found by */
};

/* Looks beside the command, then in ../lib. Exits if there is none that the loader can be given. */
struct library library_find(void);

/* The same, but it returns the problem instead, or NULL. */
const char *library_look_for(struct library *library);

/* Makes it the first entry of LD_PRELOAD, and the only copy of Houki there. */
void library_preload(const struct library *library);

/* The same with other entries first, or with NULL none, and no copy of Houki. */
void library_preload_instead(const struct library *library, const char *list);

/* Whether the loader can be given any library at this absolute path, and the entry for one that it
 * can. That may change LD_LIBRARY_PATH. */
bool library_can_be_preloaded(const char *path);
const char *library_entry_for(const char *path);

/* Whether it serves malloc in this very process. Allocates nothing. */
bool library_is_loaded(void);
