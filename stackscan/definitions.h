/* The functions that loaded modules export. Unlike dlsym this takes no lock and no memory, so it is
 * safe in a signal handler, for the modules that the process started with. */
#pragma once
#include <link.h>
#include <stdint.h>

/* The module's own definition, in its default version; or NULL. */
Elf64_Sym *definition_in(const struct link_map *map, const char *name);

/* The first definition in the modules that come after Houki, or else in those before it. */
void *definition_next(const char *name);

/* The first in those before Houki, which take the program's calls from it. */
void *definition_earlier(const char *name);
