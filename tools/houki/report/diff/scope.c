#include "tools/houki/report/diff/scope.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NAMED = 5 };

void scope_note(struct part *part, const char *format, ...)
{
    struct capture plain, safe;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(capture_open(&plain), format, arguments);
    va_end(arguments);
    print_escaped(capture_open(&safe), capture_close(&plain), "");
    json_array_append_new(part->notes, json_string_nocheck(capture_close(&safe)));
    free(plain.text);
    free(safe.text);
}

static bool has_part(const json_t *report, enum memory_kind kind)
{
    return process_was_checked(report) &&
           (kind == MEMORY_LEAKED || json_is_array(json_object_get(report, "reachable")));
}

static bool any_has_part(struct documents reports, enum memory_kind kind)
{
    for (size_t i = 0; i < reports.count; i++)
        if (has_part(reports.items[i]->json, kind)) return true;
    return false;
}

static const char *why_live_heap_was_skipped(struct documents reports)
{
    for (size_t i = 0; i < reports.count; i++)
        if (*field_string(reports.items[i]->json, "reachable_skipped"))
            return field_string(reports.items[i]->json, "reachable_skipped");
    return NULL;
}

static void explain_lack(struct part *part, struct side side)
{
    const char *obstacle = why_live_heap_was_skipped(side.documents);
    if (obstacle) {
        scope_note(part, "%s has no live heap: it was skipped (%s)", side.name, obstacle);
    } else if (any_has_part(side.documents, MEMORY_LEAKED)) {
        scope_note(part, "%s has no live heap; --reachable and `houki inspect` list it", side.name);
    } else if (side.documents.count) {
        char *verdict = printed(process_print_verdict, side.documents.items[0]->json);
        scope_note(part, "%s has no report that was checked: %s", side.name, verdict);
        free(verdict);
    } else {
        scope_note(part, "%s holds only statistics, and no report", side.name);
    }
}

static int resemblance(const json_t *report, const json_t *other)
{
    if (!field_is(report, "program", field_string(other, "program"))) return 0;
    return 1 + 2 * (field_number(report, "pid") == field_number(other, "pid")) +
           json_equal(json_object_get(report, "arguments"), json_object_get(other, "arguments"));
}

/* Takes the process that is most like this one out of the other file's, if any is like it. */
static const json_t *take_counterpart(const json_t *report, struct documents *others)
{
    size_t best = 0;
    int most = 0;
    for (size_t i = 0; i < others->count; i++) {
        int its = resemblance(report, others->items[i]->json);
        if (its > most) best = i, most = its;
    }
    if (!most) return NULL;
    const json_t *counterpart = others->items[best]->json;
    memmove(&others->items[best], &others->items[best + 1],
            (--others->count - best) * sizeof(struct document *));
    return counterpart;
}

static void note_left_out(struct part *part, const json_t *report, const char *file, bool is_paired)
{
    char *process = printed(process_print, report);
    scope_note(part, "%s %s in %s, and is left out%s", process,
               process_was_checked(report) ? "has no live heap" : "was not checked", file,
               is_paired ? " of both files" : "");
    free(process);
}

static size_t first_lacking(const struct documents *reports, enum memory_kind kind)
{
    size_t i = 0;
    while (i < reports->count && has_part(reports->items[i]->json, kind)) i++;
    return i;
}

static void leave_out_lacking(struct part *part, const struct side sides[SIDES],
                              struct documents kept[SIDES])
{
    size_t count = 0;
    for (int side = OLD; side < SIDES; side++) {
        struct documents *own = &kept[side];
        for (size_t i; (i = first_lacking(own, part->kind)) < own->count;) {
            const json_t *report = own->items[i]->json;
            own->items[i] = own->items[--own->count];
            bool is_paired = take_counterpart(report, &kept[!side]);
            if (count++ < MOST_NAMED) note_left_out(part, report, sides[side].name, is_paired);
        }
    }
    if (count > MOST_NAMED) scope_note(part, "%zu more are left out", count - MOST_NAMED);
}

static const struct {
    const char *type, *title, *contents;
} types[] = {{"leaks", "Leaks", "leaks"},
             {"garbage", "Garbage", "the garbage that was reclaimed"},
             {"check", "Hidden pointers", "hidden pointers"}};

static int type_of(const json_t *report)
{
    for (int i = 0; i < (int)(sizeof types / sizeof *types); i++)
        if (field_is(report, "type", types[i].type)) return i;
    return 0;
}

static int lacks_stacks(const json_t *report)
{
    return json_is_false(json_object_get(report, "stacks_recorded"));
}

/* A bit for each of the values that the reports have. */
static unsigned values_among(struct documents reports, int (*value_of)(const json_t *))
{
    unsigned values = 0;
    for (size_t i = 0; i < reports.count; i++) values |= 1U << value_of(reports.items[i]->json);
    return values;
}

static bool list_the_same(struct part *part, const struct side sides[SIDES],
                          const struct documents kept[SIDES])
{
    unsigned old = values_among(kept[OLD], type_of), new = values_among(kept[NEW], type_of);
    if (old & new)
        part->title = types[__builtin_ctz(old & new)].title;
    else
        scope_note(part, "%s lists %s, but %s lists %s", sides[OLD].name,
                   types[__builtin_ctz(old)].contents, sides[NEW].name,
                   types[__builtin_ctz(new)].contents);
    return old & new;
}

static bool are_grouped_alike(struct part *part, const struct side sides[SIDES],
                              const struct documents kept[SIDES])
{
    unsigned old = values_among(kept[OLD], lacks_stacks),
             new = values_among(kept[NEW], lacks_stacks), without = 1U << true;
    if (old == new) return true;
    int bare = new == without || !(old & without) ? NEW : OLD;
    scope_note(part,
               "%s was recorded without the stacks that %s has, so only totals are compared; "
               "its bytes include what the allocator rounds up",
               sides[bare].name, sides[!bare].name);
    return false;
}

static void note_incomplete(struct part *part, const char *file, struct documents reports)
{
    for (size_t i = 0; i < reports.count; i++) {
        const char *reason = field_string(reports.items[i]->json, "incomplete");
        if (!*reason) continue;
        scope_note(part, "%s may lack entries (%s)", file, reason);
        return;
    }
}

void scope_settle(struct part *part, const struct side sides[SIDES], struct documents kept[SIDES])
{
    part->title = part->kind == MEMORY_LIVE ? "Live heap" : "Leaks";
    for (int side = OLD; side < SIDES; side++) {
        struct documents reports = sides[side].documents;
        if (!any_has_part(reports, part->kind)) explain_lack(part, sides[side]);
        for (size_t i = 0; i < reports.count; i++) documents_add(&kept[side], reports.items[i]);
    }
    if (json_array_size(part->notes)) return;
    leave_out_lacking(part, sides, kept);
    if (!kept[OLD].count || !kept[NEW].count) return;
    if (part->kind == MEMORY_LEAKED && !list_the_same(part, sides, kept)) return;
    part->extent = are_grouped_alike(part, sides, kept) ? COMPARED_ENTRIES : COMPARED_TOTALS;
    for (int side = OLD; side < SIDES; side++) note_incomplete(part, sides[side].name, kept[side]);
}

/* Inlined frames are added when a stack is named, and do not count towards its depth. */
static bool is_call(const json_t *frame)
{
    return !json_is_true(json_object_get(frame, "inlined"));
}

static bool seems_cut(const json_t *stack)
{
    size_t count = json_array_size(stack);
    return stack_useful_depth(stack) == count &&
           !field_is(json_array_get(stack, count - 1), "function", "main");
}

size_t scope_depth(struct part *part, const struct pairing *pairing)
{
    size_t deepest[SIDES] = {0};
    bool is_cut[SIDES] = {0};
    for (size_t i = 0; i < pairing->count; i++) {
        const json_t *stack = json_object_get(pairing->items[i].entry, "stack");
        int side = pairing->items[i].side;
        size_t depth = 0;
        for (size_t j = 0; j < json_array_size(stack); j++)
            depth += is_call(json_array_get(stack, j));
        if (depth > deepest[side]) deepest[side] = depth, is_cut[side] = false;
        if (depth == deepest[side]) is_cut[side] |= seems_cut(stack);
    }
    int shallow = deepest[NEW] < deepest[OLD] ? NEW : OLD;
    if (deepest[OLD] == deepest[NEW] || !deepest[shallow] || !is_cut[shallow]) return 0;
    scope_note(part, "one file's stacks end at a depth of %zu, so the other's are cut there too",
               deepest[shallow]);
    return deepest[shallow];
}

json_t *scope_cut_stack(const json_t *entry, size_t depth)
{
    const json_t *stack = json_object_get(entry, "stack");
    json_t *cut = memory_checked(json_array()), *copy = memory_checked(json_object());
    for (size_t i = 0; depth && i < json_array_size(stack); i++) {
        json_array_append(cut, json_array_get(stack, i));
        depth -= is_call(json_array_get(stack, i));
    }
    json_object_update(copy, (json_t *)entry);
    json_object_set_new(copy, "stack", cut);
    return copy;
}
