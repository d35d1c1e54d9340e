/* The executable or library that an address is in. Takes no lock, so it is safe in a signal handler
 * and with the world stopped, where dl_iterate_phdr is not. */
#pragma once
#include "stackscan/linux/mapped_file.h"

#include <link.h>
#include <stdint.h>

struct module {
    const struct link_map *map;  /* NULL if the address is in none */
    uintptr_t start, end;        /* the ELF header is at the start */
    const uint8_t *unwind_index; /* .eh_frame_hdr, or NULL */
};

struct module module_at(uintptr_t address);

/* The same from the loader's list, for glibc 2.34, which lacks _dl_find_object. */
struct module module_at_by_list(uintptr_t address);

bool module_is_libc(uintptr_t address);

/* Whether the name of its file, without the folder, starts so. */
bool module_is_named(const struct link_map *map, const char *start);

/* Calls `edit` with the module's table of symbols writable, or not at all if that is refused. For
 * one thread at a time. */
void module_edit_symbols(const struct link_map *map, void (*edit)(void));

/* Puts what `replace` returns in place of each address that the loader has bound a symbol to. False
 * if one could not be changed. For one thread at a time. */
bool module_rebind(const struct link_map *map, void *(*replace)(void *address));

/* Its file, as an absolute path where it has one. */
void module_append_path(struct module module, struct text *text);

/* The same with no symbolic link in it, if the kernel can tell. */
enum mapped_name module_append_mapped_file(struct module module, struct text *text);

/* Whether its file is the one that /proc/self/exe leads to. */
bool module_is_executable(struct module module);

/* Where the start of its file is mapped; zeros if that is unknown. */
struct first_mapping {
    uintptr_t start, end;
};

struct first_mapping module_first_mapping(struct module module);

/* In hexadecimal; nothing if it has none. */
void module_append_build_id(struct module module, struct text *text);
