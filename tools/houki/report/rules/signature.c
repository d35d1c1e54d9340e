#include "tools/houki/report/rules/signature.h"

#include <dwarf.h>

/* Damaged DWARF can refer in circles. */
enum { MOST_REFERENCES = 32 };

struct type {
    Dwarf_Die die;
    int tag; /* 0 for void */
    bool is_constant;
};

/* Without typedefs and qualifiers. */
static struct type type_of(Dwarf_Die die)
{
    struct type type = {.die = die};
    Dwarf_Attribute reference;
    for (int i = 0; i < MOST_REFERENCES; i++) {
        bool has_type =
            dwarf_formref_die(dwarf_attr_integrate(&type.die, DW_AT_type, &reference), &type.die);
        type.tag = has_type ? dwarf_tag(&type.die) : 0;
        type.is_constant |= type.tag == DW_TAG_const_type;
        if (type.tag != DW_TAG_typedef && type.tag != DW_TAG_const_type &&
            type.tag != DW_TAG_volatile_type && type.tag != DW_TAG_restrict_type)
            break;
    }
    return type;
}

static bool is_plain(struct type type)
{
    return !type.tag || type.tag == DW_TAG_base_type || type.tag == DW_TAG_enumeration_type;
}

static bool is_pointer(struct type type)
{
    return type.tag == DW_TAG_pointer_type || type.tag == DW_TAG_reference_type ||
           type.tag == DW_TAG_rvalue_reference_type;
}

static enum signature signature_of_result(struct type type)
{
    if (is_plain(type)) return SIGNATURE_CLOSED;
    return is_pointer(type) && is_plain(type_of(type.die)) ? SIGNATURE_WRAPPER : SIGNATURE_OPEN;
}

static enum signature signature_of_parameter(struct type type)
{
    if (!is_pointer(type)) return is_plain(type) ? SIGNATURE_CLOSED : SIGNATURE_OPEN;
    struct type target = type_of(type.die);
    if (target.is_constant) return SIGNATURE_CLOSED;
    return target.tag ? signature_of_result(target) : SIGNATURE_OPEN;
}

static bool is_also_inlined(Dwarf_Die *function)
{
    Dwarf_Attribute attribute;
    Dwarf_Word how;
    return !dwarf_formudata(dwarf_attr_integrate(function, DW_AT_inline, &attribute), &how) &&
           (how == DW_INL_inlined || how == DW_INL_declared_inlined);
}

/* With -g1 there are no types, and every function looks like `void f(void)`. */
static bool unit_has_types(Dwarf_Die *function)
{
    Dwarf_Attribute reference;
    Dwarf_Die origin = *function, unit, child;
    dwarf_formref_die(dwarf_attr(function, DW_AT_abstract_origin, &reference), &origin);
    if (!dwarf_diecu(&origin, &unit, NULL, NULL)) return false;
    for (int end = dwarf_child(&unit, &child); !end; end = dwarf_siblingof(&child, &child))
        if (dwarf_tag(&child) == DW_TAG_base_type || dwarf_hasattr(&child, DW_AT_type)) return true;
    return false;
}

enum signature signature_at(struct units *units, uint64_t address)
{
    Dwarf_Die *root = units_find(units, address), child;
    struct scope *scope = root ? units_scope_at(units, root, address) : NULL;
    while (scope && dwarf_tag(&scope->die) == DW_TAG_inlined_subroutine)
        scope = scope_parent(scope);
    if (!scope || !unit_has_types(&scope->die)) return SIGNATURE_UNKNOWN;
    if (is_also_inlined(&scope->die)) return SIGNATURE_WRAPPER;

    enum signature widest = signature_of_result(type_of(scope->die));
    for (int end = dwarf_child(&scope->die, &child); !end; end = dwarf_siblingof(&child, &child)) {
        if (dwarf_tag(&child) != DW_TAG_formal_parameter) continue;
        enum signature signature = signature_of_parameter(type_of(child));
        if (signature < widest) widest = signature;
    }
    return widest;
}
