/* Finds the dynamic symbols of a file that has no sections, as the loader does. */
#pragma once
#include <libelf.h>

struct dynamic_symbols {
    const Elf64_Sym *symbols;
    size_t count; /* 0 if there are none, or the file is damaged */
    const char *names;
    size_t names_size; /* the last byte is a zero */
};

struct dynamic_symbols dynamic_symbols_find(Elf *elf);
