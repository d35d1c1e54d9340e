#include "tools/houki/report/paths/types.h"

#include "tools/houki/common.h"
#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/paths/catalogue.h"
#include "tools/houki/report/symbols/functions.h"
#include "tools/houki/report/symbols/references.h"

#include <dwarf.h>
#include <search.h>
#include <stdlib.h>

enum { MOST_ALIASES = 64, DEEPEST_MEMBER = 64 };

/* Larger sizes and offsets are damage. Sums of smaller ones cannot overflow. */
static const uint64_t largest_size = (uint64_t)1 << 48;

static uint64_t product(uint64_t a, uint64_t b)
{
    uint64_t result;
    return __builtin_mul_overflow(a, b, &result) || result > largest_size ? 0 : result;
}

struct type *type_unknown(void)
{
    static struct type unknown = {.name = "", .has_members = true};
    return &unknown;
}

static enum type_kind kind_of(Dwarf_Die *die)
{
    switch (dwarf_tag(die)) {
    case DW_TAG_base_type:
    case DW_TAG_enumeration_type: return TYPE_SCALAR;
    case DW_TAG_pointer_type:
    case DW_TAG_reference_type:
    case DW_TAG_rvalue_reference_type: return TYPE_POINTER;
    case DW_TAG_array_type: return TYPE_ARRAY;
    case DW_TAG_structure_type:
    case DW_TAG_class_type: return TYPE_STRUCT;
    case DW_TAG_union_type: return TYPE_UNION;
    default: return TYPE_UNKNOWN;
    }
}

static void read_dimensions(struct type *array)
{
    array->length = 1;
    FOR_EACH_CHILD (range, &array->die) {
        uint64_t end = die_number(range, DW_AT_upper_bound, UINT64_MAX) + 1;
        array->length = product(array->length, die_number(range, DW_AT_count, end));
        array->dimensions++;
    }
}

static int by_entry(const void *left, const void *right)
{
    uintptr_t a = (uintptr_t)((const struct type *)left)->die.addr,
              b = (uintptr_t)((const struct type *)right)->die.addr;
    return (a > b) - (a < b);
}

static struct type *intern(struct module *module, Dwarf_Die *die, const char *alias)
{
    static void *types;
    struct type **known = tfind(&(struct type){.die = *die}, &types, by_entry);
    if (known) return *known;
    struct type *type = memory_array(1, sizeof *type);
    *type = (struct type){.kind = kind_of(die),
                          .name = die_string(die, DW_AT_name) ?: alias,
                          .is_declaration = dwarf_hasattr(die, DW_AT_declaration),
                          .module = module,
                          .die = *die,
                          .size = product(die_number(die, DW_AT_byte_size, 0), 1)};
    if (type->kind == TYPE_POINTER) type->size = sizeof(void *);
    if (type->kind == TYPE_ARRAY) read_dimensions(type);
    memory_checked(tsearch(type, &types, by_entry));
    return type;
}

/* A unit that only declares a structure leaves it to another. If several define one of that name,
 * it takes a block's size to choose. */
static struct type *completed(struct type *type)
{
    if (!type->is_declaration || !type_is_record(type)) return type;
    if (!type->target) {
        struct definitions found = catalogue_named(type->module, type_full_name(type));
        type->target = found.count == 1 ? intern(type->module, &found.items->die, "") : type;
    }
    return type->target;
}

static bool is_alias(int tag)
{
    return tag == DW_TAG_typedef || tag == DW_TAG_const_type || tag == DW_TAG_volatile_type ||
           tag == DW_TAG_restrict_type || tag == DW_TAG_atomic_type;
}

struct type *type_from(struct module *module, const Dwarf_Die *die)
{
    Dwarf_Die next = *die;
    const char *alias = "";
    for (int i = 0; i < MOST_ALIASES; i++) {
        unsigned link = is_alias(dwarf_tag(&next)) ? DW_AT_type : DW_AT_signature;
        if (link == DW_AT_signature && !dwarf_hasattr(&next, link))
            return completed(intern(module, &next, alias));
        alias = die_string(&next, DW_AT_name) ?: alias;
        Dwarf_Attribute reference;
        if (!die_from_reference(dwarf_attr(&next, link, &reference), &next)) break;
    }
    return type_unknown();
}

struct type *type_of(struct module *module, const Dwarf_Die *die)
{
    Dwarf_Attribute reference;
    Dwarf_Die type;
    if (!die_from_reference(die_attribute(die, DW_AT_type, &reference), &type))
        return type_unknown();
    return type_from(module, &type);
}

struct type *type_target(struct type *type)
{
    if (type->kind != TYPE_POINTER && type->kind != TYPE_ARRAY) return type_unknown();
    if (!type->target) type->target = type_of(type->module, &type->die);
    return type->target;
}

uint64_t type_size(struct type *type)
{
    uint64_t count = 1;
    for (int i = 0; type->kind == TYPE_ARRAY; i++, type = type_target(type)) {
        if (i == DEEPEST_MEMBER) return 0;
        count = product(count, type->length);
    }
    return product(count, type->size);
}

/* DWARF 2 has an expression for a plain offset. A virtual base has a longer one. */
static bool read_offset(Dwarf_Die *member, uint64_t *offset)
{
    Dwarf_Attribute location;
    Dwarf_Op *operations;
    size_t count;
    *offset = 0;
    if (!dwarf_attr(member, DW_AT_data_member_location, &location)) return true;
    if (dwarf_getlocation(&location, &operations, &count) != 0 || count != 1 ||
        operations->atom != DW_OP_plus_uconst || operations->number > largest_size)
        return false;
    *offset = operations->number;
    return true;
}

struct members type_members(struct type *type)
{
    if (type->has_members || !type_is_record(type)) return type->members;
    type->has_members = true;
    FOR_EACH_CHILD (die, &type->die) {
        struct member member = {.is_base = dwarf_tag(die) == DW_TAG_inheritance};
        if (!member.is_base && dwarf_tag(die) != DW_TAG_member) continue;
        if (dwarf_hasattr(die, DW_AT_declaration) || dwarf_hasattr(die, DW_AT_bit_size)) continue;
        member.is_virtual = !read_offset(die, &member.offset);
        member.name = member.is_base ? NULL : die_string(die, DW_AT_name);
        member.type = type_of(type->module, die);
        APPEND(type->members.items, type->members.count) = member;
    }
    return type->members;
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than DEEPEST_MEMBER
static uint64_t alignment_of(struct type *type, int depth)
{
    if (type->alignment || depth == DEEPEST_MEMBER) return type->alignment ?: 1;
    uint64_t most = type->module ? product(die_number(&type->die, DW_AT_alignment, 1), 1) : 1;
    if (type->kind == TYPE_ARRAY) most = alignment_of(type_target(type), depth + 1);
    if (type->kind == TYPE_SCALAR) most = type->size < 16 ? type->size : 16;
    if (type->kind == TYPE_POINTER || type->is_declaration) most = sizeof(void *);
    struct members members = type_members(type);
    for (size_t i = 0; i < members.count; i++) {
        uint64_t own = alignment_of(members.items[i].type, depth + 1);
        if (own > most) most = own;
    }
    return type->alignment = most ?: 1;
}

uint64_t type_alignment(struct type *type)
{
    return alignment_of(type, 0);
}

struct type *type_argument(struct type *type, size_t index)
{
    if (!type->module) return type_unknown();
    FOR_EACH_CHILD (die, &type->die)
        if (dwarf_tag(die) == DW_TAG_template_type_parameter && !index--)
            return type_of(type->module, die);
    return type_unknown();
}

const char *type_full_name(struct type *type)
{
    if (!type->module) return type->name;
    if (!type->full_name) {
        /* An unnamed record inside one of the library's is the library's too. */
        struct scope *scope = units_scope_of(&type->module->units, &type->die);
        char *name = qualified_name(&type->module->units, &type->die);
        while (!name && scope && (scope = scope_parent(scope))) {
            char *outer = qualified_name(&type->module->units, &scope->die);
            if (outer) name = memory_format("%s::%s", outer, *type->name ? type->name : "{}");
            free(outer);
        }
        type->full_name = name ?: memory_copy(type->name);
    }
    return type->full_name;
}

bool type_is_record(const struct type *type)
{
    return type->kind == TYPE_STRUCT || type->kind == TYPE_UNION;
}

bool type_is_standard(struct type *type)
{
    if (!type_is_record(type)) return false;
    const char *name = type_full_name(type);
    return !type->module || text_starts_with(name, "std::") ||
           text_starts_with(name, "__gnu_cxx::");
}

bool type_is_users(struct type *type)
{
    return type_is_record(type) && !type_is_standard(type);
}

static uint64_t identity_of(struct type *type)
{
    if (type->identity) return type->identity;
    bool has_tag = type->module && die_string(&type->die, DW_AT_name);
    uint64_t hash = hash_text(type->size, has_tag ? type_full_name(type) : "");
    struct members members = type_members(type);
    for (size_t i = 0; i < members.count; i++) hash = hash_text(hash, members.items[i].name ?: "");
    return type->identity = hash;
}

bool types_are_same(struct type *one, struct type *other)
{
    if (!one || !other || !type_is_record(one) || one->kind != other->kind) return false;
    return one == other || (one->size == other->size && identity_of(one) == identity_of(other));
}
