#include "tools/houki/report/paths/catalogue.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/functions.h"
#include "tools/houki/report/symbols/references.h"

#include <ctype.h>
#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

enum { DEEPEST_SCOPE = 64 };

struct declaration {
    const char *symbol;
    Dwarf_Die die;
};

struct catalogue {
    struct variable *variables;
    struct declaration *declarations;
    size_t variable_count, declaration_count;
    struct definitions by_name, by_size;
};

struct surroundings {
    struct name_hash name;
    Dwarf_Die function;
    int depth;
};

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static uint64_t hash_letter(uint64_t hash, char letter)
{
    return (hash ^ (unsigned char)letter) * 0x100000001b3;
}

/* Leaves out `int` and the suffixes of numbers, which only some spellings have. */
static uint64_t hash_word(const char *word, size_t length)
{
    if (length == strlen("int") && !strncmp(word, "int", length)) return 0;
    if (isdigit((unsigned char)*word)) length = strspn(word, "0123456789");
    uint64_t hash = 1;
    for (size_t i = 0; i < length; i++) hash = hash_letter(hash, word[i]);
    return (hash ^ hash >> 29) * 0xbf58476d1ce4e5b9;
}

/* Colons count for nothing, so a name can be hashed a scope at a time. */
static struct name_hash hash_name(struct name_hash hash, const char *name)
{
    while (*name) {
        size_t length = 0;
        while (isalnum((unsigned char)name[length]) || name[length] == '_') length++;
        if (!length) length = 1;
        if (*name != ' ' && *name != ':') {
            hash.loose += hash_word(name, length);
            for (size_t i = 0; i < length; i++) hash.exact = hash_letter(hash.exact, name[i]);
        }
        name += length;
    }
    return hash;
}

static void add_variable(struct catalogue *catalogue, Dwarf_Die *die, const Dwarf_Die *function)
{
    Dwarf_Attribute location;
    if (!dwarf_attr(die, DW_AT_location, &location)) {
        if (function->addr || !dwarf_hasattr(die, DW_AT_external)) return;
        const char *symbol = die_string(die, DW_AT_linkage_name) ?: die_string(die, DW_AT_name);
        if (symbol)
            APPEND(catalogue->declarations, catalogue->declaration_count) =
                (struct declaration){symbol, *die};
        return;
    }
    struct pieces pieces;
    pieces_everywhere(&location, &pieces);
    /* What the linker dropped is at address 0. */
    for (const struct piece *piece = pieces.items; piece < pieces.items + pieces.count; piece++)
        if (piece->base == BASE_THREAD_STORAGE || (piece->base == BASE_MODULE && piece->offset))
            APPEND(catalogue->variables, catalogue->variable_count) =
                (struct variable){*piece, *die, *function};
}

static struct name_hash name_of_scope(struct module *module, Dwarf_Die *die, struct name_hash outer)
{
    const char *unnamed = dwarf_tag(die) == DW_TAG_namespace ? "(anonymous namespace)" : "{}";
    if (!dwarf_hasattr(die, DW_AT_specification))
        return hash_name(outer, die_string(die, DW_AT_name) ?: unnamed);
    char *name = qualified_name(&module->units, die);
    struct name_hash hash = hash_name((struct name_hash){0}, name ?: unnamed);
    free(name);
    return hash;
}

static void add_definition(struct definitions *definitions, Dwarf_Die *die, struct name_hash name)
{
    uint64_t size = die_number(die, DW_AT_byte_size, 0);
    if (size < sizeof(void *) || dwarf_hasattr(die, DW_AT_declaration)) return;
    APPEND(definitions->items, definitions->count) =
        (struct definition){name, size, die_number(die, DW_AT_decl_line, 0), *die};
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than DEEPEST_SCOPE
static void walk(struct module *module, Dwarf_Die *scope, struct surroundings outer)
{
    if (outer.depth++ == DEEPEST_SCOPE) return;
    FOR_EACH_CHILD (die, scope) {
        struct surroundings inner = outer;
        switch (dwarf_tag(die)) {
        case DW_TAG_variable: add_variable(module->catalogue, die, &outer.function); continue;
        case DW_TAG_structure_type:
        case DW_TAG_class_type:
        case DW_TAG_union_type:
        case DW_TAG_namespace:
        case DW_TAG_module:
            inner.name = name_of_scope(module, die, outer.name);
            add_definition(&module->catalogue->by_name, die, inner.name);
            break;
        case DW_TAG_subprogram:
            if (dwarf_hasattr(die, DW_AT_declaration)) continue;
            inner.function = *die;
            break;
        case DW_TAG_lexical_block: break;
        default: continue;
        }
        walk(module, die, inner);
    }
}

static int by_place(const void *left, const void *right)
{
    const struct piece *a = &((const struct variable *)left)->piece,
                       *b = &((const struct variable *)right)->piece;
    return ORDER(a->base, b->base) ?: ORDER(a->offset, b->offset);
}

static int by_symbol(const void *left, const void *right)
{
    return strcmp(((const struct declaration *)left)->symbol,
                  ((const struct declaration *)right)->symbol);
}

static int by_loose_name(const void *left, const void *right)
{
    const struct definition *a = left, *b = right;
    return ORDER(a->name.loose, b->name.loose);
}

static int by_name(const void *left, const void *right)
{
    const struct definition *a = left, *b = right;
    return by_loose_name(a, b) ?: ORDER(a->name.exact, b->name.exact);
}

static int by_size(const void *left, const void *right)
{
    const struct definition *a = left, *b = right;
    return ORDER(a->size, b->size);
}

static int by_everything(const void *left, const void *right)
{
    const struct definition *a = left, *b = right;
    return by_name(a, b) ?: by_size(a, b) ?: ORDER(a->line, b->line);
}

typedef int comparison(const void *left, const void *right);

static void sort(void *items, size_t count, size_t size, comparison *compare)
{
    if (count) qsort(items, count, size, compare);
}

static void sort_definitions(struct catalogue *catalogue)
{
    struct definition *items = catalogue->by_name.items;
    size_t count = 0;
    sort(items, catalogue->by_name.count, sizeof *items, by_everything);
    for (size_t i = 0; i < catalogue->by_name.count; i++)
        if (!count || by_everything(&items[count - 1], &items[i])) items[count++] = items[i];
    catalogue->by_name.count = count;
    catalogue->by_size = (struct definitions){memory_array(count, sizeof *items), count};
    for (size_t i = 0; i < count; i++) catalogue->by_size.items[i] = items[i];
    sort(catalogue->by_size.items, count, sizeof *items, by_size);
}

static struct catalogue *catalogue_of(struct module *module)
{
    if (module->catalogue) return module->catalogue;
    struct catalogue *catalogue = module->catalogue = memory_array(1, sizeof *catalogue);
    for (size_t i = 0; i < module->units.count; i++) {
        Dwarf_Die root = units_contents(&module->units, &module->units.roots[i]);
        walk(module, &root, (struct surroundings){0});
    }
    Dwarf *shared = module->files.dwarf ? dwarf_getalt(module->files.dwarf) : NULL;
    Dwarf_Die root;
    for (Dwarf_CU *unit = NULL;
         shared && dwarf_get_units(shared, unit, &unit, NULL, NULL, &root, NULL) == 0;)
        if (root.addr) walk(module, &root, (struct surroundings){0});

    sort(catalogue->variables, catalogue->variable_count, sizeof(struct variable), by_place);
    sort(catalogue->declarations, catalogue->declaration_count, sizeof(struct declaration),
         by_symbol);
    sort_definitions(catalogue);
    return catalogue;
}

/* How many of the sorted items come before the key, or with `or_equal` not after it. */
static size_t count_before(const void *key, const void *items, size_t count, size_t size,
                           comparison *compare, bool or_equal)
{
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (compare((const char *)items + middle * size, key) < or_equal)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct variable *catalogue_variable_at(struct module *module, enum base base, uint64_t offset)
{
    const struct catalogue *catalogue = catalogue_of(module);
    struct variable key = {.piece = {.base = base, .offset = offset}};
    size_t count = count_before(&key, catalogue->variables, catalogue->variable_count, sizeof key,
                                by_place, true);
    const struct variable *last = count ? &catalogue->variables[count - 1] : NULL;
    return last && last->piece.base == base ? last : NULL;
}

const Dwarf_Die *catalogue_declaration(struct module *module, const char *symbol)
{
    const struct catalogue *catalogue = catalogue_of(module);
    if (!catalogue->declaration_count) return NULL;
    struct declaration key = {.symbol = symbol};
    const struct declaration *found =
        bsearch(&key, catalogue->declarations, catalogue->declaration_count, sizeof key, by_symbol);
    return found ? &found->die : NULL;
}

static struct definitions between(struct definitions all, struct definition first,
                                  struct definition last, comparison *compare)
{
    size_t start = count_before(&first, all.items, all.count, sizeof first, compare, false),
           end = count_before(&last, all.items, all.count, sizeof last, compare, true);
    if (start >= end) return (struct definitions){0};
    return (struct definitions){all.items + start, end - start};
}

struct definitions catalogue_named(struct module *module, const char *name)
{
    struct definitions all = catalogue_of(module)->by_name;
    struct definition key = {.name = hash_name((struct name_hash){0}, name)};
    struct definitions exact = between(all, key, key, by_name);
    return exact.count ? exact : between(all, key, key, by_loose_name);
}

struct definitions catalogue_sized(struct module *module, uint64_t least, uint64_t most)
{
    return between(catalogue_of(module)->by_size, (struct definition){.size = least},
                   (struct definition){.size = most}, by_size);
}
