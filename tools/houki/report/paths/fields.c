#include "tools/houki/report/paths/fields.h"

#include "tools/houki/common.h"
#include "tools/houki/report/paths/models.h"

/* Bounds each search, and so its depth. Real types take a few dozen. */
enum { MOST_VISITS = 1000 };

struct search {
    struct fields *found;
    struct field field;
    int visits;
};

/* What is known on the way down. */
struct descent {
    uint64_t offset;
    size_t depth;
    struct type *owner;
    bool is_last; /* nothing comes after this in the outermost type */
    bool is_indirect;
};

static void add_field(struct search *search, struct type *type, struct descent descent)
{
    search->field.type = type;
    search->field.depth = descent.depth;
    if (search->found->count < MOST_FIELDS)
        search->found->items[search->found->count++] = search->field;
}

static bool add_selector(struct search *search, struct descent *descent, const char *name)
{
    if (descent->depth == MOST_SELECTORS) return false;
    search->field.selectors[descent->depth++] =
        (struct selector){name, name ? descent->owner : NULL, descent->is_indirect};
    descent->owner = NULL;
    descent->is_indirect = false;
    return true;
}

/* The size of a member that is only declared is unknown, but it ends where the next starts. */
static uint64_t end_of(struct type *record, const struct member *member)
{
    if (!member->type->is_declaration) return member->offset + type_size(member->type);
    struct members members = type_members(record);
    uint64_t end = record->size;
    for (const struct member *other = members.items; other < members.items + members.count; other++)
        if (other->offset > member->offset && other->offset < end) end = other->offset;
    return end;
}

// NOLINTBEGIN(misc-no-recursion): no deeper than MOST_VISITS
static void descend(struct search *search, struct type *type, struct descent descent);

static void descend_record(struct search *search, struct type *record, struct descent outer)
{
    if (!outer.owner && type_is_users(record)) outer.owner = record;
    struct members members = type_members(record);
    for (size_t i = 0; i < members.count; i++) {
        const struct member *member = &members.items[i];
        struct descent inner = outer;
        inner.is_last &= record->kind == TYPE_UNION || i + 1 == members.count;
        if (member->is_virtual || outer.offset < member->offset) continue;
        bool may_overhang = inner.is_last && !member->type->is_declaration;
        if (!may_overhang && outer.offset >= end_of(record, member)) continue;
        inner.offset -= member->offset;
        const char *name = model_member_name(record, member);
        if (!name || add_selector(search, &inner, name)) descend(search, member->type, inner);
    }
}

/* Before C99, an array of one element stood for one of any length. */
static void descend_array(struct search *search, struct type *array, struct descent descent)
{
    struct type *element = type_target(array);
    uint64_t size = type_size(element);
    bool is_open = array->module ? descent.is_last && array->length <= 1 : !array->length;
    if (size && !is_open && descent.offset >= type_size(array)) return;
    if (size && size < sizeof(void *)) {
        add_field(search, array, descent);
        return;
    }
    for (unsigned i = 0; i < array->dimensions; i++)
        if (!add_selector(search, &descent, NULL)) return;
    if (!size) {
        add_field(search, type_unknown(), descent);
        return;
    }
    descent.offset %= size;
    descent.is_last = false;
    descend(search, element, descent);
}

static void descend(struct search *search, struct type *type, struct descent descent)
{
    if (search->visits++ >= MOST_VISITS) return;
    descent.is_indirect |= text_starts_with(type->name, "optional<") && type_is_standard(type);
    type = model_of(type);
    if (type->kind == TYPE_ARRAY)
        descend_array(search, type, descent);
    else if (type_is_record(type) && !type->is_declaration)
        descend_record(search, type, descent);
    else if (type->is_declaration ? descent.depth : type->size == sizeof(void *) && !descent.offset)
        add_field(search, type, descent);
}

static bool embeds(struct type *outer, uint64_t offset, struct type *inner, int *visits)
{
    if (++*visits > MOST_VISITS || offset >= type_size(outer)) return false;
    if (!offset && types_are_same(outer, inner)) return true;
    if (outer->kind == TYPE_ARRAY)
        return embeds(type_target(outer), offset % (type_size(type_target(outer)) ?: 1), inner,
                      visits);
    struct members members = type_members(outer);
    for (size_t i = 0; i < members.count; i++)
        if (!members.items[i].is_virtual && offset - members.items[i].offset < outer->size &&
            embeds(members.items[i].type, offset - members.items[i].offset, inner, visits))
            return true;
    return false;
}

static int64_t base_offset(struct type *derived, struct type *base, int *visits)
{
    if (types_are_same(derived, base)) return 0;
    struct members members = type_members(derived);
    for (size_t i = 0; i < members.count; i++) {
        const struct member *member = &members.items[i];
        if (!member->is_base || ++*visits > MOST_VISITS) continue;
        int64_t offset = base_offset(member->type, base, visits);
        if (offset == NO_BASE) continue;
        return offset == VIRTUAL_BASE || member->is_virtual ? VIRTUAL_BASE
                                                            : offset + (int64_t)member->offset;
    }
    return NO_BASE;
}
// NOLINTEND(misc-no-recursion)

void fields_at(struct type *type, uint64_t offset, struct fields *fields)
{
    struct search search = {.found = fields};
    fields->count = 0;
    if (offset <= INT64_MAX)
        descend(&search, type, (struct descent){.offset = offset, .is_last = true});
}

enum holding fields_holding(struct type *type, uint64_t offset)
{
    struct fields fields;
    fields_at(type, offset, &fields);
    for (size_t i = 0; i < fields.count; i++)
        if (fields.items[i].type->kind == TYPE_POINTER) return HOLDS_POINTER;
    return fields.count ? HOLDS_DATA : HOLDS_NOTHING;
}

bool fields_embed(struct type *outer, uint64_t offset, struct type *inner)
{
    int visits = 0;
    return embeds(outer, offset, inner, &visits);
}

int64_t fields_base_offset(struct type *derived, struct type *base)
{
    int visits = 0;
    return base_offset(derived, base, &visits);
}
