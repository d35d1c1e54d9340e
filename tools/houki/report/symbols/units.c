#include "tools/houki/report/symbols/units.h"

#include "tools/houki/report/memory.h"

#include <dwarf.h>
#include <gelf.h>
#include <search.h>
#include <stdlib.h>

enum { DEEPEST_SCOPE = 1000 };

struct unit {
    Dwarf_CU *identity;
    struct scope *scopes; /* in the file's order, so parents come before their children */
    size_t count;
    struct intervals ranges; /* values index `scopes` */
};

/* Code that the linker dropped keeps its DWARF, with a range from about zero that may reach over
 * real code. */
static void add_ranges(const struct units *units, struct intervals *ranges, Dwarf_Die *die,
                       size_t value)
{
    Dwarf_Addr base, start, end;
    for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &start, &end)) > 0;)
        if (intervals_first(&units->code, start)) intervals_add(ranges, start, end, value);
}

static struct intervals executable_sections(Elf *elf)
{
    struct intervals code = {0};
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));)
        if (gelf_getshdr(section, &header) && header.sh_flags & SHF_EXECINSTR)
            intervals_add(&code, header.sh_addr, header.sh_addr + header.sh_size, 0);
    intervals_sort(&code);
    return code;
}

struct units units_read(const struct module_files *files)
{
    struct units units = {.folder = files->dwarf_folder};
    if (!files->dwarf) return units;
    units.code = executable_sections(dwarf_getelf(files->dwarf));
    Dwarf_Die root;
    for (Dwarf_CU *unit = NULL;
         dwarf_get_units(files->dwarf, unit, &unit, NULL, NULL, &root, NULL) == 0;) {
        if (!root.addr) continue;
        add_ranges(&units, &units.ranges, &root, units.count);
        APPEND(units.roots, units.count) = root;
    }
    intervals_sort(&units.ranges);
    return units;
}

Dwarf_Die *units_find(struct units *units, uint64_t address)
{
    const struct interval *range = intervals_first(&units->ranges, address);
    return range ? &units->roots[range->value] : NULL;
}

static bool is_scope(int tag)
{
    return tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine ||
           tag == DW_TAG_namespace || tag == DW_TAG_class_type || tag == DW_TAG_structure_type ||
           tag == DW_TAG_union_type || tag == DW_TAG_module;
}

/* `parent` is one more than the enclosing scope's index, or 0. */
// NOLINTNEXTLINE(misc-no-recursion): no deeper than DEEPEST_SCOPE
static void walk(const struct units *units, struct unit *unit, Dwarf_Die *above, size_t parent,
                 int depth)
{
    Dwarf_Die die;
    if (depth > DEEPEST_SCOPE || dwarf_child(above, &die) != 0) return;
    do {
        int tag = dwarf_tag(&die);
        if (is_scope(tag)) {
            size_t index = unit->count;
            APPEND(unit->scopes, unit->count) =
                (struct scope){die, parent ? index + 1 - parent : 0};
            if (tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine)
                add_ranges(units, &unit->ranges, &die, index);
            walk(units, unit, &die, index + 1, depth + 1);
        } else if (tag == DW_TAG_lexical_block || tag == DW_TAG_try_block ||
                   tag == DW_TAG_catch_block) {
            walk(units, unit, &die, parent, depth + 1);
        }
    } while (dwarf_siblingof(&die, &die) == 0);
}

static int compare_pointers(const void *a, const void *b)
{
    return ((uintptr_t)a > (uintptr_t)b) - ((uintptr_t)a < (uintptr_t)b);
}

static int by_identity(const void *a, const void *b)
{
    return compare_pointers(((const struct unit *)a)->identity, ((const struct unit *)b)->identity);
}

static struct unit *unit_of(struct units *units, Dwarf_Die *die)
{
    struct unit **known = tfind(&(struct unit){.identity = die->cu}, &units->indexed, by_identity);
    if (known) return *known;
    struct unit *unit = memory_array(1, sizeof *unit);
    unit->identity = die->cu;
    Dwarf_Die root;
    if (dwarf_diecu(die, &root, NULL, NULL)) walk(units, unit, &root, 0, 0);
    intervals_sort(&unit->ranges);
    memory_checked(tsearch(unit, &units->indexed, by_identity));
    return unit;
}

/* libdw opens the .dwo file of -gsplit-dwarf by itself, at one of these paths. */
static bool has_safe_split_file(const struct units *units, Dwarf_Die *root)
{
    Dwarf_Attribute attribute;
    const char *name = dwarf_formstring(dwarf_attr(root, DW_AT_dwo_name, &attribute));
    if (!name) name = dwarf_formstring(dwarf_attr(root, DW_AT_GNU_dwo_name, &attribute));
    if (!name) return false;
    const char *built_in = dwarf_formstring(dwarf_attr(root, DW_AT_comp_dir, &attribute));
    if (!built_in) built_in = ".";
    char *paths[] = {memory_copy(name), memory_format("%s/%s", units->folder, name),
                     memory_format("%s/%s", built_in, name),
                     memory_format("%s/%s/%s", units->folder, built_in, name)};
    bool safe = true;
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++) {
        safe = safe && !file_is_special(paths[i]);
        free(paths[i]);
    }
    return safe;
}

Dwarf_Die units_contents(const struct units *units, Dwarf_Die *root)
{
    Dwarf_Die split = {0};
    if (has_safe_split_file(units, root))
        dwarf_cu_info(root->cu, NULL, NULL, NULL, &split, NULL, NULL, NULL);
    return split.addr ? split : *root;
}

struct scope *units_scope_at(struct units *units, Dwarf_Die *root, uint64_t address)
{
    Dwarf_Die contents = units_contents(units, root);
    struct unit *unit = unit_of(units, &contents);

    struct scope *innermost = NULL;
    for (const struct interval *range = intervals_first(&unit->ranges, address); range;
         range = intervals_next(range, address))
        if (!innermost || &unit->scopes[range->value] > innermost)
            innermost = &unit->scopes[range->value];
    return innermost;
}

static int by_position(const void *die, const void *scope)
{
    return compare_pointers(((const Dwarf_Die *)die)->addr,
                            ((const struct scope *)scope)->die.addr);
}

struct scope *units_scope_of(struct units *units, Dwarf_Die *die)
{
    struct unit *unit = unit_of(units, die);
    if (!unit->count) return NULL;
    return bsearch(die, unit->scopes, unit->count, sizeof *unit->scopes, by_position);
}

struct scope *scope_parent(struct scope *scope)
{
    return scope->parent_distance ? scope - scope->parent_distance : NULL;
}
