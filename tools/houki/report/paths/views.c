#include "tools/houki/report/paths/views.h"

#include "tools/houki/report/paths/evidence.h"
#include "tools/houki/report/paths/fields.h"
#include "tools/houki/report/paths/models.h"

/* The block, and what must be explained about it. */
struct question {
    struct type *target;
    const struct hop *hop, *next;
};

static const struct view no_view;

uint64_t view_offset(const struct view *view, uint64_t at)
{
    return view->is_array ? (at - view->origin) % type_size(view->type) : at - view->origin;
}

static struct view checked(struct view view, struct question question, enum holding needed)
{
    uint64_t size = question.hop->size;
    if (view.origin > size || type_size(view.type) > size - view.origin) return no_view;
    if (!question.next) return view;
    if (question.next->at < view.origin) return no_view;
    return fields_holding(view.type, view_offset(&view, question.next->at)) >= needed ? view
                                                                                      : no_view;
}

static struct view as_derived_class(struct question question)
{
    if (!type_is_record(question.target)) return no_view;
    struct type *dynamic = evidence_dynamic_type(question.hop);
    int64_t offset = fields_base_offset(dynamic, question.target);
    if (offset == NO_BASE || types_are_same(dynamic, question.target)) return no_view;
    if (offset == VIRTUAL_BASE && !evidence_size_matches(question.hop, dynamic->size))
        return no_view;
    uint64_t origin = offset == VIRTUAL_BASE ? 0 : question.hop->to - offset;
    return checked((struct view){dynamic, origin, .base = question.target}, question, HOLDS_DATA);
}

/* With nothing but a vtable to go by, the pointer may be to any of the object's base classes. */
static struct view as_any_class(struct question question)
{
    struct type *dynamic = evidence_dynamic_type(question.hop);
    if (!type_is_record(dynamic)) return no_view;
    uint64_t to = question.hop->to;
    if (to + dynamic->size > question.hop->size) to = 0;
    return checked((struct view){.type = dynamic, .origin = to}, question, HOLDS_DATA);
}

/* The lists of <sys/queue.h> point back with a `T **`, at the `T *` inside another T. */
static struct view as_owner_of_link(struct question question)
{
    struct type *owner = type_target(question.target);
    if (question.target->kind != TYPE_POINTER || !type_is_users(owner) ||
        !evidence_size_matches(question.hop, owner->size) ||
        (question.next && question.next->is_one_of_many))
        return no_view;
    /* An array of pointers can have that size too, and is pointed to at its start. */
    if (!question.hop->to && !question.hop->is_like_holder) return no_view;
    struct fields fields;
    fields_at(owner, question.hop->to, &fields);
    if (fields.count != 1 || !types_are_same(type_target(fields.items->type), owner))
        return no_view;
    return checked((struct view){.type = owner}, question, HOLDS_DATA);
}

static bool may_be_array(struct question question)
{
    const struct hop *hop = question.hop;
    uint64_t size = type_size(question.target);
    if (size < sizeof(void *) || hop->to > hop->size) return false;
    /* `new[]` puts a count before the elements. */
    uint64_t start = hop->to % size, room = hop->size - start;
    if (room < 2 * size || (start && hop->to > 16)) return false;
    /* A record that ends in an open array is never an element. */
    if (fields_holding(question.target, size + 8 - size % 8)) return false;
    return !hop->has_exact_size || room % size == 0;
}

/* A block may be larger than its type because it is an array, but also because the type is the
 * header of something else. */
static struct view as_array(struct question question)
{
    struct type *target = question.target;
    const struct hop *hop = question.hop, *next = question.next;
    if (!next || !may_be_array(question)) return no_view;
    if (type_is_record(target)) {
        bool stays_in_target = next->at - hop->to < target->size;
        if (stays_in_target && hop->to >= target->size) return no_view;
        if (!next->is_one_of_many && stays_in_target && !hop->has_exact_size) return no_view;
        if (!next->is_one_of_many && type_is_users(target) &&
            evidence_enclosures(target, hop).count)
            return no_view;
    }
    struct view view = {.type = target, .origin = hop->to % type_size(target), .is_array = true};
    return checked(view, question, type_is_record(target) ? HOLDS_POINTER : HOLDS_DATA);
}

static struct view as_declared(struct question question)
{
    struct type *target = question.target;
    uint64_t origin = question.hop->to;
    if (model_is_node(target) && origin) return no_view;
    if (target->kind == TYPE_UNKNOWN || target->is_declaration) return no_view;
    /* A pointer's low bits may hold flags. */
    if (model_is_block(target) || (origin < 8 && type_alignment(target) >= 8)) origin = 0;
    return checked((struct view){.type = target, .origin = origin}, question, HOLDS_DATA);
}

static struct view as_enclosing_record(struct question question)
{
    if (!question.next || !type_is_users(question.target) || question.target->is_declaration)
        return no_view;
    struct enclosures enclosures = evidence_enclosures(question.target, question.hop);
    struct view only = no_view;
    for (size_t i = 0; i < enclosures.count; i++) {
        struct view view = {.type = enclosures.items[i], .part = question.target};
        if (!checked(view, question, HOLDS_POINTER).type) continue;
        if (only.type) return no_view;
        only = view;
    }
    return only;
}

static struct question question_for(struct type *pointer, const struct hop *hop,
                                    const struct hop *next)
{
    struct type *target = pointer->kind == TYPE_POINTER ? type_target(pointer) : type_unknown();
    if (target->is_declaration && type_is_record(target)) target = evidence_definition(target, hop);
    return (struct question){target, hop, next};
}

struct view view_through(struct type *pointer, const struct hop *hop, const struct hop *next)
{
    static struct view (*const readings[])(struct question) = {
        as_derived_class, as_owner_of_link,    as_array,
        as_declared,      as_enclosing_record, as_any_class};
    struct question question = question_for(pointer, hop, next);
    struct view view = no_view;
    for (size_t i = 0; !view.type && i < sizeof readings / sizeof *readings; i++)
        view = readings[i](question);
    return view;
}

enum fit view_fit(struct type *pointer, const struct hop *hop, const struct hop *next)
{
    if (pointer->kind != TYPE_POINTER) return FIT_NO_POINTER;
    struct type *target = question_for(pointer, hop, next).target;
    if (target->kind == TYPE_UNKNOWN || target->is_declaration) return FIT_POSSIBLE;
    struct view view = view_through(pointer, hop, next);
    if (!view.type || (view.type != target && !view.base && !view.part)) return FIT_WRONG;
    if (next && fields_holding(view.type, view_offset(&view, next->at)) != HOLDS_POINTER)
        return FIT_WRONG;
    bool fills_block = evidence_size_matches(hop, view.origin + type_size(view.type));
    return type_is_record(view.type) && !view.is_array && fills_block ? FIT_EXACT : FIT_POSSIBLE;
}
