/* What a loaded module's dynamic section says. This calls nothing in libc, so it works before
 * Houki's imports are bound, and in a signal handler. */
#pragma once
#include <link.h>
#include <stddef.h>
#include <stdint.h>

/* Any of them may be NULL. */
struct symbol_tables {
    Elf64_Sym *symbols;
    const char *names;
    const Elf64_Half *versions;
    const uint32_t *gnu_hash, *old_hash;
};

struct symbol_tables dynamic_symbol_tables(const struct link_map *map);

/* The entry with a DT_ tag, as a number or as an address. 0 or NULL if there is none. */
uintptr_t dynamic_number(const struct link_map *map, Elf64_Sxword tag);
void *dynamic_address(const struct link_map *map, Elf64_Sxword tag);
