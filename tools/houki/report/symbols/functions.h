/* Chooses a function's name from what its DWARF and its symbol say. */
#pragma once
#include "tools/houki/report/symbols/symbol_table.h"
#include "tools/houki/report/symbols/units.h"

/* As its declaration spells it, with no scope and no parameters; or NULL. */
const char *function_bare_name(Dwarf_Die *function);

/* `symbol` is NULL for an inlined call. The caller frees the result, which is NULL if nameless. */
char *function_name(struct units *units, Dwarf_Die *function, const struct symbol *symbol);
