/* A module's ELF symbols, by address. An address outside every symbol's own bytes has none: in a
 * stripped library, the nearest symbol is usually some other function. */
#pragma once
#include "tools/houki/report/symbols/files.h"
#include "tools/houki/report/symbols/intervals.h"

#include <stdbool.h>

struct symbol {
    const char *name;
    uint64_t start;
    bool is_code, exported;
};

struct symbol_table {
    struct symbol *symbols;
    size_t count;
    struct intervals extents;
};

struct symbol_table symbol_table_read(const struct module_files *files);

/* Of several names for one thing, the one that a programmer would write. */
const struct symbol *symbol_table_find(const struct symbol_table *table, uint64_t address,
                                       bool is_code);

/* Of a function's names, the one that Valgrind shows and matches its suppressions against. */
const struct symbol *symbol_table_find_as_valgrind(const struct symbol_table *table,
                                                   uint64_t address);
