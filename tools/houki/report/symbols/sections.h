/* Reads the sections that lead to further debug information, where libdw does not. */
#pragma once
#include <libelf.h>
#include <stdbool.h>

/* MiniDebugInfo: an ELF file in .gnu_debugdata, compressed with xz, that has the symbols which were
 * stripped. NULL if there is none, or if it is damaged or larger than 256 MiB. It stays open. */
Elf *sections_unpack_symbols(Elf *elf);

/* libdw refuses a file with nothing but strings, which is what dwz makes of programs that share
 * nothing else. This is a copy of them beside a token line table, or NULL. It stays open. */
Elf *sections_wrap_strings(Elf *elf);

/* DWARF 5's .debug_sup. A file and the supplementary file that it names have the same checksum. */
struct supplement {
    const char *name; /* NULL if the section is damaged, and empty in the supplementary file */
    const unsigned char *checksum;
    size_t checksum_size;
};

/* False if there is no such section. */
bool sections_read_supplement(Elf *elf, struct supplement *supplement);
