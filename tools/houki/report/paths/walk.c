#include "tools/houki/report/paths/walk.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/paths/fields.h"
#include "tools/houki/report/paths/models.h"
#include "tools/houki/report/paths/views.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct walk {
    struct route route;
    struct trail trail;
    struct type **pointers; /* the type of the pointer to each hop's block */
};

/* The hop out of a block, unless the route ends or breaks there. */
static const struct hop *hop_after(const struct walk *walk, size_t index)
{
    const struct hop *next = index + 1 < walk->route.count ? &walk->route.hops[index + 1] : NULL;
    return next && !next->is_after_gap ? next : NULL;
}

static void add_text(struct walk *walk, const char *joint, char *text)
{
    trail_add(&walk->trail, (struct stride){.joint = joint, .text = text});
}

static void keep_common_part(struct field *field, const struct field *other)
{
    size_t depth = 0;
    while (depth < field->depth && depth < other->depth &&
           !strcmp(field->selectors[depth].name ?: "", other->selectors[depth].name ?: ""))
        depth++;
    field->depth = depth;
    struct type *target = type_target(field->type), *rival = type_target(other->type);
    if (target != rival && !types_are_same(target, rival)) field->type = type_unknown();
}

/* Of a union's members, the one that best explains the hop's block; or what the best agree on. */
static struct field choose(const struct walk *walk, const struct fields *fields, size_t index)
{
    struct field chosen = fields->items[0];
    enum fit best = FIT_NO_POINTER;
    for (size_t i = 0; fields->count > 1 && i < fields->count; i++) {
        const struct field *field = &fields->items[i];
        enum fit fit = view_fit(field->type, &walk->route.hops[index], hop_after(walk, index));
        if (!i || fit > best)
            chosen = *field;
        else if (fit == best)
            keep_common_part(&chosen, field);
        if (fit > best) best = fit;
    }
    if (fields->count > 1 && best == FIT_WRONG)
        for (size_t i = 0; i < fields->count; i++) keep_common_part(&chosen, &fields->items[i]);
    return chosen;
}

static void add_field(struct walk *walk, const struct field *field, const struct view *view,
                      bool is_variable)
{
    const char *joint = is_variable ? "." : "->";
    if (!is_variable && (view->is_array || view->type->kind == TYPE_POINTER)) {
        add_text(walk, "", memory_copy("[]"));
        joint = ".";
    }
    bool has_arrived = false;
    for (size_t i = 0; i < field->depth; i++, joint = ".") {
        const struct selector *selector = &field->selectors[i];
        struct stride stride = {.joint = selector->is_indirect ? "->" : joint,
                                .text = memory_copy(selector->name ?: "[]"),
                                .owner = selector->owner};
        if (!selector->name) stride.joint = "";
        if (selector->owner && !has_arrived) {
            stride.is_arrival = has_arrived = true;
            stride.base = view->base;
            stride.part = view->part;
        }
        trail_add(&walk->trail, stride);
    }
}

/* Adds the steps to the pointer of a hop, and returns false if the view has none. */
static bool leave_by_type(struct walk *walk, const struct view *view, uint64_t offset, size_t index)
{
    struct fields fields;
    if (!view->type) return false;
    fields_at(view->type, offset, &fields);
    if (!fields.count) return false;
    struct field field = choose(walk, &fields, index);
    /* An anonymous union leaves nothing to call the pointer by. */
    if (index && fields.count > 1 && !field.depth && type_is_users(view->type)) return false;
    add_field(walk, &field, view, !index);
    walk->pointers[index] = field.type;
    return true;
}

/* What a pointer says of the start of a block can still end a loop, though the rest is unknown. */
static struct type *declared_record(const struct walk *walk, size_t index)
{
    struct view view = view_through(walk->pointers[index], &walk->route.hops[index], NULL);
    return view.type && type_is_users(view.type) ? view.base ?: view.type : NULL;
}

static void leave_by_offset(struct walk *walk, size_t index)
{
    const struct hop *from = &walk->route.hops[index - 1], *to = from + 1;
    char *place = to->is_one_of_many ? memory_copy("[]") : memory_format("+%" PRIu64, to->at);
    trail_add(&walk->trail, (struct stride){.joint = "->",
                                            .text = trail_block_text(from, place),
                                            .base = declared_record(walk, index - 1),
                                            .is_arrival = true,
                                            .from = from,
                                            .to = to});
    free(place);
}

/* A gap is most often in the middle of a deep tree, whose blocks have been met before it. */
static void cross_gap(struct walk *walk, size_t index)
{
    const struct hop *hops = walk->route.hops;
    size_t earlier = index;
    while (earlier-- &&
           !(hops_are_alike(&hops[earlier], &hops[index]) && hops[earlier].to == hops[index].to))
        continue;
    if (earlier < index) walk->pointers[index] = walk->pointers[earlier];
    if (earlier != index - 1) add_text(walk, "->", memory_copy("{...}"));
}

static void leave_root(struct walk *walk, const struct start *start)
{
    add_text(walk, "", memory_copy(start->text));
    if (walk->route.count &&
        leave_by_type(walk, &(struct view){.type = start->type}, start->offset, 0))
        return;
    if (start->is_array)
        add_text(walk, "", memory_copy("[]"));
    else if (start->offset)
        add_text(walk, "", memory_format("+%" PRIu64, start->offset));
}

static void enter_last_block(struct walk *walk, const struct view *view)
{
    if (!view->type) return;
    if (model_is_node(view->type)) add_text(walk, "", memory_copy("[]"));
    trail_add(&walk->trail, (struct stride){.joint = "",
                                            .text = memory_copy(""),
                                            .owner = type_is_users(view->type) ? view->type : NULL,
                                            .base = view->base,
                                            .is_arrival = true});
}

struct trail walk_route(const struct start *start, struct route route)
{
    struct walk walk = {route, .pointers = memory_array(route.count, sizeof(struct type *))};
    for (size_t i = 0; i < route.count; i++) walk.pointers[i] = type_unknown();
    leave_root(&walk, start);
    for (size_t i = 0; i < route.count; i++) {
        const struct hop *next = hop_after(&walk, i);
        struct view view = view_through(walk.pointers[i], &route.hops[i], next);
        if (i + 1 == route.count)
            enter_last_block(&walk, &view);
        else if (!next)
            cross_gap(&walk, i + 1);
        else if (!leave_by_type(&walk, &view, view_offset(&view, next->at), i + 1))
            leave_by_offset(&walk, i + 1);
    }
    free(walk.pointers);
    return walk.trail;
}
