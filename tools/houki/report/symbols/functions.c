#include "tools/houki/report/symbols/functions.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/names.h"
#include "tools/houki/report/symbols/references.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_QUALIFIERS = 32 };

static const char *linkage_name_of(Dwarf_Die *function)
{
    const char *name = die_string(function, DW_AT_linkage_name);
    return name ? name : die_string(function, DW_AT_MIPS_linkage_name);
}

const char *function_bare_name(Dwarf_Die *function)
{
    return die_string(function, DW_AT_name);
}

/* Only the first declaration sits inside its namespace or class. */
static struct scope *enclosing_scope(struct units *units, Dwarf_Die die)
{
    for (int i = 0; i < MOST_REFERENCES && die_step_to_origin(&die); i++) continue;
    struct scope *scope = units_scope_of(units, &die);
    return scope ? scope_parent(scope) : NULL;
}

static const char *qualifier_of(Dwarf_Die *die)
{
    const char *name = die_string(die, DW_AT_name);
    if (name) return name;
    return dwarf_tag(die) == DW_TAG_namespace ? "(anonymous namespace)" : "{unnamed type}";
}

char *qualified_name(struct units *units, Dwarf_Die *function)
{
    const char *bare = function_bare_name(function);
    if (!bare) return NULL;
    char *name = name_as_cxx(bare);
    struct scope *scope = enclosing_scope(units, *function);
    for (int i = 0; scope && i < MOST_QUALIFIERS; i++) {
        /* A function inside a function is GNU C, or a part that the compiler split off. */
        if (i == 0 && dwarf_tag(&scope->die) == DW_TAG_subprogram) break;
        char *longer = memory_format("%s::%s", qualifier_of(&scope->die), name);
        free(name);
        name = longer;
        scope = enclosing_scope(units, scope->die);
    }
    return name;
}

char *function_name(struct units *units, Dwarf_Die *function, const struct symbol *symbol)
{
    if (symbol) return name_for_people(symbol->name);
    if (!function) return NULL;
    const char *linkage = linkage_name_of(function);
    return linkage && name_is_mangled(linkage) ? name_for_people(linkage)
                                               : qualified_name(units, function);
}

static bool looks_like_cxx(const char *name)
{
    return name && strncmp(name, "_Z", 2) == 0;
}

char *function_alias(struct units *units, Dwarf_Die *function, const struct symbol *symbol)
{
    const char *linkage = function ? linkage_name_of(function) : NULL;
    if (looks_like_cxx(linkage)) return name_as_cxx(linkage);

    /* GCC gives no linkage name to C++ functions that are local to their file. And glibc defines
     * __strdup, of which the strdup that programs call is an alias. */
    const char *bare = function ? function_bare_name(function) : NULL;
    if (symbol && (!bare || looks_like_cxx(symbol->name) || (*bare == '_' && symbol->exported)))
        return name_as_cxx(symbol->name);
    return function ? qualified_name(units, function) : NULL;
}
