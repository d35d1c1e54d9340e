#include "tools/houki/report/symbols/functions.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/names.h"

#include <dwarf.h>
#include <stdlib.h>

/* Damaged DWARF can refer in circles. */
enum { MOST_REFERENCES = 16, MOST_QUALIFIERS = 32 };

static const char *string_of(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

const char *function_bare_name(Dwarf_Die *function)
{
    return string_of(function, DW_AT_name);
}

/* Only the first declaration sits inside its namespace or class. */
static struct scope *enclosing_scope(struct units *units, Dwarf_Die die)
{
    Dwarf_Attribute reference;
    for (int i = 0; i < MOST_REFERENCES; i++) {
        if (!dwarf_attr(&die, DW_AT_abstract_origin, &reference) &&
            !dwarf_attr(&die, DW_AT_specification, &reference))
            break;
        if (!dwarf_formref_die(&reference, &die)) return NULL;
    }
    struct scope *scope = units_scope_of(units, &die);
    return scope ? scope_parent(scope) : NULL;
}

static const char *qualifier_of(Dwarf_Die *die)
{
    const char *name = string_of(die, DW_AT_name);
    if (name) return name;
    return dwarf_tag(die) == DW_TAG_namespace ? "(anonymous namespace)" : "{unnamed type}";
}

static char *qualified_name(struct units *units, Dwarf_Die *function, const char *plain)
{
    char *name = name_for_people(plain);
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
    const char *linkage = string_of(function, DW_AT_linkage_name);
    if (!linkage) linkage = string_of(function, DW_AT_MIPS_linkage_name);
    if (linkage && name_is_mangled(linkage)) return name_for_people(linkage);

    /* GCC gives no linkage name to C++ functions that are local to their file. And glibc defines
     * __strdup, of which the strdup that programs call is an alias. */
    const char *plain = string_of(function, DW_AT_name);
    if (symbol && (!plain || name_is_mangled(symbol->name) || (*plain == '_' && symbol->exported)))
        return name_for_people(symbol->name);
    return plain ? qualified_name(units, function, plain) : NULL;
}
