#include "tools/houki/report/paths/roots.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/paths/fields.h"
#include "tools/houki/report/paths/locals.h"
#include "tools/houki/report/paths/views.h"
#include "tools/houki/report/symbols/addresses.h"
#include "tools/houki/report/symbols/functions.h"
#include "tools/houki/report/symbols/names.h"
#include "tools/houki/report/symbols/references.h"

#include <dwarf.h>
#include <gelf.h>
#include <stdlib.h>
#include <string.h>

static const struct start no_start;

/* Unlike a block, a variable ends where its type does. */
static bool has_field(struct type *type, uint64_t offset)
{
    return (offset < type_size(type) || !type_size(type)) && fields_holding(type, offset);
}

static char *name_in_function(struct module *module, Dwarf_Die function, const char *name)
{
    char *whole = function.addr ? function_name(&module->units, &function, NULL) : NULL;
    if (!whole) return memory_copy(name);
    char *plain = name_for_path(whole), *text = memory_format("%s::%s", plain, name);
    free(plain);
    free(whole);
    return text;
}

static struct start in_variable(struct module *module, const struct variable *variable,
                                uint64_t offset)
{
    uint64_t inside;
    if (!variable || !piece_holds(&variable->piece, offset, &inside)) return no_start;
    struct type *type = type_of(module, &variable->die);
    const char *name = die_string(&variable->die, DW_AT_name);
    if (!name || !*name || !has_field(type, inside)) return no_start;
    const char *symbol = die_string(&variable->die, DW_AT_linkage_name);
    struct start start = {.variable = memory_copy(name), .type = type, .offset = inside};
    if (symbol && name_is_mangled(symbol) && !variable->function.addr) {
        char *whole = name_for_people(symbol);
        start.text = name_for_path(whole);
        free(whole);
    } else {
        start.text = name_in_function(module, variable->function, name);
    }
    return start;
}

/* The library's name for a global has "+16" for a word inside it. */
static struct start in_named_global(const char *name)
{
    const char *plus = strrchr(name, '+');
    if (!plus || plus[1 + strspn(plus + 1, "0123456789")]) plus = name + strlen(name);
    if (plus == name) return no_start;
    char *variable = memory_checked(strndup(name, plus - name));
    return (struct start){
        .text = name_for_path(variable), .variable = variable, .offset = strtoull(plus, NULL, 10)};
}

static struct start in_symbol(struct module *module, const struct symbol *symbol, uint64_t address)
{
    char *variable = name_for_people(symbol->name);
    struct start start = {name_for_path(variable), variable, .offset = address - symbol->start};
    /* A program has its own copy of a library's variable, but only a declaration of it. */
    char *bare = memory_checked(strndup(symbol->name, strcspn(symbol->name, "@")));
    const Dwarf_Die *declaration = catalogue_declaration(module, bare);
    free(bare);
    if (declaration && has_field(type_of(module, declaration), start.offset))
        start.type = type_of(module, declaration);
    return start;
}

static struct start in_global(const json_t *root)
{
    uint64_t address = field_number(root, "offset");
    struct module *module = module_of(address_of(root));
    const struct variable *variable = catalogue_variable_at(module, BASE_MODULE, address);
    const struct symbol *symbol = symbol_table_find(&module->symbols, address, false);
    struct start start = in_variable(module, variable, address);
    if (!start.text)
        return symbol ? in_symbol(module, symbol, address)
                      : in_named_global(field_string(root, "name"));
    if (symbol && name_is_mangled(symbol->name) && !variable->function.addr) {
        /* Only the symbol is sure to have the variable's namespaces. */
        start_free(start);
        start.variable = name_for_people(symbol->name);
        start.text = name_for_path(start.variable);
    }
    return start;
}

static struct start in_register(struct module *module, const struct variable *local,
                                const json_t *numbers)
{
    struct start start = no_start;
    for (size_t i = 0; !start.text && i < json_array_size(numbers); i++)
        start = in_variable(module, local, json_integer_value(json_array_get(numbers, i)));
    return start;
}

static bool may_own(struct type *type, const struct hop *block)
{
    if (!text_starts_with(type->name, "unique_ptr<") &&
        !text_starts_with(type->name, "shared_ptr<"))
        return false;
    struct fields fields;
    fields_at(type, 0, &fields);
    return fields.count == 1 && view_fit(fields.items->type, block, NULL) == FIT_EXACT;
}

/* GCC often gives no place for a smart pointer that it has optimized. But such a variable lives as
 * long as its scope, so if only one has the block's type, it is the holder. */
static struct start in_only_owner(struct module *module, struct locals locals,
                                  const struct hop *block)
{
    struct variable only = {0};
    for (size_t i = 0; i < locals.count; i++) {
        if (!may_own(type_of(module, &locals.items[i].die), block)) continue;
        if (only.die.addr && only.die.addr != locals.items[i].die.addr) return no_start;
        only = locals.items[i];
    }
    return only.die.addr && only.piece.base == BASE_FRAME ? in_variable(module, &only, 0)
                                                          : no_start;
}

static struct start in_frame(const json_t *frame, const json_t *hop, struct route route)
{
    static const char *const distances[] = {[BASE_CFA] = "from_cfa",
                                            [BASE_STACK_POINTER] = "from_sp",
                                            [BASE_FRAME_POINTER] = "from_bp"};
    struct module *module = module_of(address_of(frame));
    struct locals locals = locals_at(module, field_number(frame, "offset"));
    struct start start = no_start;
    for (size_t i = 0; !start.text && i < locals.count; i++) {
        enum base base = locals.items[i].piece.base;
        if (base == BASE_FRAME || base == BASE_REGISTER) continue;
        const json_t *distance = json_object_get(hop, distances[base]);
        if (json_is_integer(distance))
            start = in_variable(module, &locals.items[i], json_integer_value(distance));
    }
    for (size_t i = 0; !start.text && i < locals.count; i++)
        if (locals.items[i].piece.base == BASE_REGISTER)
            start = in_register(module, &locals.items[i], json_object_get(hop, "registers"));
    return start.text || !route.count ? start : in_only_owner(module, locals, route.hops);
}

/* On x86-64, the program's own thread-local variables end at the thread pointer. */
static uint64_t thread_storage_size(Elf *elf)
{
    GElf_Phdr segment;
    for (int i = 0; elf && gelf_getphdr(elf, i, &segment); i++)
        if (segment.p_type == PT_TLS)
            return segment.p_memsz +
                   (-(segment.p_vaddr + segment.p_memsz) % (segment.p_align ?: 1));
    return 0;
}

static struct start in_thread_storage(const json_t *hop)
{
    uint64_t below = field_number(hop, "below_thread_pointer");
    struct module *module = module_of(address_of(json_object_get(hop, "executable")));
    uint64_t size = thread_storage_size(module->files.binary ?: module->files.debug);
    if (!below || below > size) return no_start;
    return in_variable(module, catalogue_variable_at(module, BASE_THREAD_STORAGE, size - below),
                       size - below);
}

/* Addresses and threads' ids are left out, as they differ from one run to the next. */
static char *describe(const json_t *root, bool is_array)
{
    const json_t *frame = json_object_get(root, "frame");
    if (field_is(root, "kind", "global") && is_array)
        return memory_format("{globals of %s}", path_last_part(field_string(root, "module")));
    if (field_is(root, "kind", "global")) return frame_label(root);
    if (frame) {
        char *label = frame_label(frame), *function = name_for_path(label);
        char *text = memory_format("{stack of %s}", function);
        free(function);
        free(label);
        return text;
    }
    const char *kind = field_string(root, "kind");
    char *text = memory_format("{%s}", *kind ? kind : "unknown");
    for (char *at = text; (at = strchr(at, '_'));) *at = ' ';
    return text;
}

/* That a module holds many like blocks says nothing of a variable too small for them. */
static bool has_room_for_many(const json_t *root)
{
    enum { ROOM = 8 * sizeof(void *) };
    const struct symbol_table *symbols = &module_of(address_of(root))->symbols;
    const struct symbol *symbol = symbol_table_find(symbols, field_number(root, "offset"), false);
    return !symbol || symbol_table_find(symbols, symbol->start + ROOM - 1, false) == symbol;
}

struct start start_find(const json_t *entry, struct route route)
{
    const json_t *root = json_object_get(entry, "root"),
                 *first_hop = json_array_get(json_object_get(entry, "route"), 0);
    struct start start = no_start;
    bool is_global = field_is(root, "kind", "global");
    if (is_global)
        start = in_global(root);
    else if (json_object_get(root, "frame"))
        start = in_frame(json_object_get(root, "frame"), first_hop, route);
    else if (field_is(root, "kind", "thread_storage"))
        start = in_thread_storage(first_hop);
    if (start.text && !*start.text) {
        start_free(start);
        start = no_start;
    }
    start.is_array = json_is_true(json_object_get(first_hop, "alike")) &&
                     (!is_global || has_room_for_many(root));
    if (!start.text) start.text = describe(root, start.is_array);
    return start;
}

void start_free(struct start start)
{
    free(start.text);
    free(start.variable);
}
