/* Chooses a function's names from what its DWARF and its symbol say. Either may be NULL; an inlined
 * call has no symbol. A name that is unknown is NULL. */
#pragma once
#include "tools/houki/report/symbols/symbol_table.h"
#include "tools/houki/report/symbols/units.h"

/* The name to show. It comes from the symbol if there is one, so that it is the same with and
 * without debug information. The caller frees it. */
char *function_name(struct units *units, Dwarf_Die *function, const struct symbol *symbol);

/* A second name for patterns to match, in which the DWARF comes first and only C++ is demangled.
 * Saved suppressions depend on it, so it must not change. The caller frees it. */
char *function_alias(struct units *units, Dwarf_Die *function, const struct symbol *symbol);

/* As its declaration spells it, with no scope and no parameters. */
const char *function_bare_name(Dwarf_Die *function);

/* The name of a function or a class behind those of its scopes. The caller frees it. */
char *qualified_name(struct units *units, Dwarf_Die *function);
