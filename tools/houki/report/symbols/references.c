#include "tools/houki/report/symbols/references.h"

#include <dwarf.h>

bool die_from_reference(Dwarf_Attribute *reference, Dwarf_Die *die)
{
    if (!reference) return false;
    if (reference->form != DW_FORM_ref_sup4 && reference->form != DW_FORM_ref_sup8)
        return dwarf_formref_die(reference, die);
    Dwarf_Word offset;
    Dwarf_Attribute number = *reference;
    number.form = reference->form == DW_FORM_ref_sup4 ? DW_FORM_data4 : DW_FORM_data8;
    Dwarf *shared = dwarf_getalt(dwarf_cu_getdwarf(reference->cu));
    return shared && dwarf_formudata(&number, &offset) == 0 && dwarf_offdie(shared, offset, die);
}

bool die_step_to_origin(Dwarf_Die *die)
{
    Dwarf_Attribute reference;
    return die_from_reference(dwarf_attr(die, DW_AT_abstract_origin, &reference)
                                  ?: dwarf_attr(die, DW_AT_specification, &reference),
                              die);
}

Dwarf_Attribute *die_attribute(const Dwarf_Die *die, unsigned name, Dwarf_Attribute *attribute)
{
    Dwarf_Die origin = *die;
    for (int i = 0; !dwarf_attr(&origin, name, attribute); i++)
        if (i == MOST_REFERENCES || !die_step_to_origin(&origin)) return NULL;
    return attribute;
}

const char *die_string(const Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(die_attribute(die, name, &attribute));
}

Dwarf_Word die_number(Dwarf_Die *die, unsigned name, Dwarf_Word otherwise)
{
    Dwarf_Attribute attribute;
    Dwarf_Word number;
    return dwarf_formudata(dwarf_attr(die, name, &attribute), &number) == 0 ? number : otherwise;
}

Dwarf_Die *die_first_child(Dwarf_Die *parent, Dwarf_Die *child)
{
    return dwarf_child(parent, child) == 0 ? child : NULL;
}
