#include "tools/houki/report/symbols/symbolizer.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/functions.h"
#include "tools/houki/report/symbols/modules.h"
#include "tools/houki/report/symbols/names.h"

#include <dwarf.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

bool symbolize_can_read(struct address address)
{
    return module_of(address)->files.is_complete;
}

static char *source_path(Dwarf_Die *root, const char *file)
{
    if (!file) return NULL;
    while (strncmp(file, "./", 2) == 0) file += 2;
    Dwarf_Attribute attribute;
    const char *folder = dwarf_formstring(dwarf_attr(root, DW_AT_comp_dir, &attribute));
    /* A relative folder comes from a reproducible build, and leads nowhere. */
    if (*file == '/' || !folder || *folder != '/') return memory_copy(file);
    return memory_format("%s/%s", folder, file);
}

static struct place line_at(Dwarf_Die *root, uint64_t address)
{
    Dwarf_Line *line = dwarf_getsrc_die(root, address);
    int number;
    if (!line || dwarf_lineno(line, &number) != 0) return (struct place){0};
    return (struct place){.file = source_path(root, dwarf_linesrc(line, NULL, NULL)),
                          .line = number};
}

static struct place call_site(Dwarf_Die *root, Dwarf_Die *call)
{
    struct place place = {0};
    Dwarf_Attribute attribute;
    Dwarf_Word number;
    Dwarf_Die own_root;
    Dwarf_Files *files;
    if (dwarf_formudata(dwarf_attr(call, DW_AT_call_line, &attribute), &number) == 0)
        place.line = number;
    if (dwarf_formudata(dwarf_attr(call, DW_AT_call_file, &attribute), &number) == 0 &&
        dwarf_diecu(call, &own_root, NULL, NULL) && dwarf_getsrcfiles(&own_root, &files, NULL) == 0)
        place.file = source_path(root, dwarf_filesrc(files, number, NULL, NULL));
    return place;
}

static void name_place(struct place *place, struct units *units, struct scope *scope,
                       const struct symbol *symbol)
{
    Dwarf_Die *function = scope ? &scope->die : NULL;
    place->function = function_name(units, function, symbol);
    char *alias = function_alias(units, function, symbol);
    if (alias && place->function && strcmp(alias, place->function) != 0)
        place->alias = alias;
    else
        free(alias);
}

struct places symbolize_code(struct address address)
{
    struct module *module = module_of(address);
    struct units *units = &module->units;
    Dwarf_Die *root = units_find(units, address.offset);
    struct scope *scope = root ? units_scope_at(units, root, address.offset) : NULL;
    struct place place = root ? line_at(root, address.offset) : (struct place){0};

    struct places places = {0};
    while (scope && dwarf_tag(&scope->die) == DW_TAG_inlined_subroutine) {
        name_place(&place, units, scope, NULL);
        place.symbol = function_bare_name(&scope->die);
        APPEND(places.items, places.count) = place;
        place = call_site(root, &scope->die);
        scope = scope_parent(scope);
    }
    const struct symbol *symbol = symbol_table_find(&module->symbols, address.offset, true);
    name_place(&place, units, scope, symbol);
    if (symbol)
        place.symbol = symbol_table_find_as_valgrind(&module->symbols, address.offset)->name;
    if (place.function || place.file) APPEND(places.items, places.count) = place;
    return places;
}

struct places symbolize_data(struct address address)
{
    struct places places = {0};
    const struct symbol *symbol =
        symbol_table_find(&module_of(address)->symbols, address.offset, false);
    if (!symbol) return places;
    char *name = name_for_people(symbol->name);
    uint64_t inside = address.offset - symbol->start;
    APPEND(places.items, places.count) = (struct place){
        .function = inside ? memory_format("%s+%" PRIu64, name, inside) : memory_copy(name)};
    free(name);
    return places;
}

void places_free(struct places places)
{
    for (size_t i = 0; i < places.count; i++) {
        free(places.items[i].function);
        free(places.items[i].file);
        free(places.items[i].alias);
    }
    free(places.items);
}
