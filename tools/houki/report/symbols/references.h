/* Follows DWARF's references from one entry to another. libdw would look for what DW_FORM_ref_sup4
 * and 8 refer to in the wrong file, so its dwarf_formref_die and dwarf_attr_integrate will not do.
 */
#pragma once
#include <elfutils/libdw.h>
#include <stdbool.h>

/* Damaged DWARF can refer in circles. */
enum { MOST_REFERENCES = 16 };

/* `reference` may be NULL. */
bool die_from_reference(Dwarf_Attribute *reference, Dwarf_Die *die);

/* Moves to the entry that this one completes. */
bool die_step_to_origin(Dwarf_Die *die);

/* An attribute of the entry or of one that it completes, or NULL. */
Dwarf_Attribute *die_attribute(const Dwarf_Die *die, unsigned name, Dwarf_Attribute *attribute);
const char *die_string(const Dwarf_Die *die, unsigned name);

/* A constant of the entry itself. */
Dwarf_Word die_number(Dwarf_Die *die, unsigned name, Dwarf_Word otherwise);

// NOLINTBEGIN(bugprone-macro-parentheses): `child` is being declared
#define FOR_EACH_CHILD(child, parent)                                                  \
    for (Dwarf_Die child##_die, *child = die_first_child(parent, &child##_die); child; \
         (child) = dwarf_siblingof(child, child) == 0 ? (child) : NULL)
// NOLINTEND(bugprone-macro-parentheses)

Dwarf_Die *die_first_child(Dwarf_Die *parent, Dwarf_Die *child);
