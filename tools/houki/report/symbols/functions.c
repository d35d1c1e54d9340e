#include "tools/houki/report/symbols/functions.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/names.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

/* Damaged DWARF can refer in circles. */
enum { MOST_REFERENCES = 16, MOST_QUALIFIERS = 32 };

/* Moves to the entry that this one completes. libdw would look for what DW_FORM_ref_sup4 and 8
 * refer to in the wrong file, so its dwarf_attr_integrate is of no use either. */
static bool step_to_origin(Dwarf_Die *die)
{
    Dwarf_Attribute reference;
    if (!dwarf_attr(die, DW_AT_abstract_origin, &reference) &&
        !dwarf_attr(die, DW_AT_specification, &reference))
        return false;
    if (reference.form != DW_FORM_ref_sup4 && reference.form != DW_FORM_ref_sup8)
        return dwarf_formref_die(&reference, die);
    Dwarf_Word offset;
    reference.form = reference.form == DW_FORM_ref_sup4 ? DW_FORM_data4 : DW_FORM_data8;
    Dwarf *shared = dwarf_getalt(dwarf_cu_getdwarf(reference.cu));
    return shared && dwarf_formudata(&reference, &offset) == 0 && dwarf_offdie(shared, offset, die);
}

static const char *string_of(const Dwarf_Die *first, unsigned name)
{
    Dwarf_Die die = *first;
    Dwarf_Attribute attribute;
    for (int i = 0; !dwarf_attr(&die, name, &attribute); i++)
        if (i == MOST_REFERENCES || !step_to_origin(&die)) return NULL;
    return dwarf_formstring(&attribute);
}

static const char *linkage_name_of(Dwarf_Die *function)
{
    const char *name = string_of(function, DW_AT_linkage_name);
    return name ? name : string_of(function, DW_AT_MIPS_linkage_name);
}

const char *function_bare_name(Dwarf_Die *function)
{
    return string_of(function, DW_AT_name);
}

/* Only the first declaration sits inside its namespace or class. */
static struct scope *enclosing_scope(struct units *units, Dwarf_Die die)
{
    for (int i = 0; i < MOST_REFERENCES && step_to_origin(&die); i++) continue;
    struct scope *scope = units_scope_of(units, &die);
    return scope ? scope_parent(scope) : NULL;
}

static const char *qualifier_of(Dwarf_Die *die)
{
    const char *name = string_of(die, DW_AT_name);
    if (name) return name;
    return dwarf_tag(die) == DW_TAG_namespace ? "(anonymous namespace)" : "{unnamed type}";
}

static char *qualified_name(struct units *units, Dwarf_Die *function)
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
