/* What loaded modules export. Unlike dlsym this takes no lock and no memory, so it is safe in a
 * signal handler, for the modules that the process started with. It calls nothing in libc. */
#pragma once
#include <link.h>

/* These two are NULL if Houki was loaded into a namespace other than the program's. */
const struct link_map *definitions_own_module(void);
const struct link_map *definitions_libc(void);

/* The next of the modules that the process started with, or NULL. Those are the ones loaded by the
 * first call, so make one before any library is opened. */
const struct link_map *definitions_after(const struct link_map *map);

/* The module's own definition, in its default version. NULL if there is none, or no module. */
void *definition_in(const struct link_map *map, const char *name);

/* How libc describes a field of its structures to debuggers, under a name `_thread_db_...`. */
struct debugger_field {
    uint32_t bits, count, offset;
};

/* The first definition in the modules that come after Houki, or else in those before it. */
void *definition_next(const char *name);

/* The first in those before Houki, which take the program's calls from it. */
void *definition_earlier(const char *name);

/* Visits all that Houki exports. */
void definitions_visit_own(void (*visit)(const char *name, void *address));

/* From now on, looking up any version of a function in the module gives `address`. Call it through
 * module_edit_symbols. */
void definition_replace(const struct link_map *map, const char *name, void *address);

/* In the same way, has the loader pass over the module's definition. */
void definition_withdraw(const struct link_map *map, const char *name);
