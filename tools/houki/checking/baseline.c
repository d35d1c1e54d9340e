#include "tools/houki/checking/baseline.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/report/input/reader.h"
#include "tools/houki/report/likeness.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/naming.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static json_t *member(json_t *object, const char *name, json_t *(*make)(void))
{
    if (!json_object_get(object, name)) json_object_set_new_nocheck(object, name, make());
    return json_object_get(object, name);
}

static void add_to_set(json_t *set, json_t *likeness)
{
    char *key = likeness_key(likeness);
    json_t *alike = member(set, key, json_array);
    free(key);
    for (size_t i = 0; i < json_array_size(alike); i++)
        if (json_equal(json_array_get(alike, i), likeness)) return;
    json_array_append(alike, likeness);
}

static bool is_in_set(const json_t *set, const json_t *entry)
{
    json_t *likeness = likeness_of(entry);
    char *key = likeness_key(likeness);
    const json_t *alike = json_object_get(set, key);
    bool is_found = false;
    for (size_t i = 0; !is_found && i < json_array_size(alike); i++)
        is_found = likeness_matches(json_array_get(alike, i), likeness);
    free(key);
    json_decref(likeness);
    return is_found;
}

static const char *module_name(const json_t *frame)
{
    return path_last_part(field_string(frame, "module"));
}

static void add_entries(struct baseline *baseline, json_t *own, const json_t *entries)
{
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *stack = json_object_get(json_array_get(entries, i), "stack");
        json_t *likeness = likeness_of(json_array_get(entries, i));
        add_to_set(own, likeness);
        add_to_set(baseline->of_all, likeness);
        json_decref(likeness);
        for (size_t depth = stack_useful_depth(stack); depth--;) {
            const json_t *frame = json_array_get(stack, depth);
            if (likeness_needs_address(frame))
                json_object_set(baseline->builds, module_name(frame),
                                json_object_get(frame, "build_id"));
        }
    }
}

/* A report that was itself made with a baseline is as good as one that was not. */
static bool add_report(struct baseline *baseline, struct document *report)
{
    if (!report->is_report || json_object_get(report->json, "skipped")) return false;
    naming_fill_in(report);
    json_t *own = member(baseline->by_program, field_string(report->json, "program"), json_object);
    add_entries(baseline, own, json_object_get(report->json, "leaks"));
    add_entries(baseline, own, json_object_get(report->json, "baseline"));
    return true;
}

void baseline_read(struct baseline *baseline, const char *path)
{
    if (!baseline->by_program)
        *baseline = (struct baseline){json_object(), json_object(), json_object()};
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        message_exit(STATUS_REFUSED, "--baseline: cannot read %s: %s", path, strerror(errno));
    struct reader reader = reader_on(file, path);
    bool has_any = false;
    for (struct document *document; (document = reader_next(&reader)); free(document)) {
        has_any |= add_report(baseline, document);
        json_decref(document->json);
    }
    if (reader.errors) exit(STATUS_REFUSED);
    if (!has_any)
        message_exit(STATUS_REFUSED,
                     "--baseline: %s holds no report of a check; save one with --report FILE.json",
                     path);
    reader_free(&reader);
    close(file);
}

/* Said once for each module. */
static void explain_if_rebuilt(struct baseline *baseline, const json_t *stack)
{
    for (size_t depth = stack_useful_depth(stack); depth--;) {
        const json_t *frame = json_array_get(stack, depth);
        const json_t *before = json_object_get(baseline->builds, module_name(frame));
        if (!before || json_equal(before, json_object_get(frame, "build_id"))) continue;
        message_print("the baseline has no names for frames in %s, which has been rebuilt, so its "
                      "known leaks may count as new; make the baseline from a build with symbols",
                      module_name(frame));
        json_object_del(baseline->builds, module_name(frame));
    }
}

static void add_to_total(json_t *report, const char *name, json_int_t more)
{
    json_object_set_new(report, name, json_integer((json_int_t)field_number(report, name) + more));
}

static void move_amounts(json_t *report, const json_t *entry)
{
    static const char *const moves[][3] = {
        {"bytes", "leaked_bytes", "baseline_bytes"},
        {"blocks", "leaked_blocks", "baseline_blocks"},
        {"new_bytes", "new_bytes", NULL},
        {"new_blocks", "new_blocks", NULL},
        {"excused_bytes", "excused_bytes", NULL},
        {"excused_blocks", "excused_blocks", NULL},
    };
    for (size_t i = 0; i < sizeof moves / sizeof *moves; i++) {
        json_int_t amount = (json_int_t)field_number(entry, moves[i][0]);
        add_to_total(report, moves[i][1], -amount);
        if (moves[i][2]) add_to_total(report, moves[i][2], amount);
    }
}

struct place {
    json_t *list;
    size_t index;
};

/* An entry's holder is an index into its own list, or is left out. */
static void renumber_holders(const json_t *entries, const struct place *places)
{
    for (size_t i = 0; i < json_array_size(entries); i++) {
        json_t *entry = json_array_get(entries, i);
        size_t holder = field_number(entry, "held_by");
        if (!json_object_get(entry, "held_by")) continue;
        if (holder < json_array_size(entries) && places[holder].list == places[i].list)
            json_object_set_new(entry, "held_by", json_integer((json_int_t)places[holder].index));
        else
            json_object_del(entry, "held_by");
    }
}

void baseline_apply(struct baseline *baseline, json_t *report)
{
    if (!baseline->by_program || json_object_get(report, "skipped")) return;
    const json_t *set =
        json_object_get(baseline->by_program, field_string(report, "program")) ?: baseline->of_all;
    const json_t *entries = json_object_get(report, "leaks");
    json_t *known = json_array(), *others = json_array();
    struct place *places = memory_array(json_array_size(entries), sizeof *places);
    move_amounts(report, NULL);
    for (size_t i = 0; i < json_array_size(entries); i++) {
        json_t *entry = json_array_get(entries, i), *stack = json_object_get(entry, "stack");
        json_t *list = is_in_set(set, entry) ? known : others;
        places[i] = (struct place){list, json_array_size(list)};
        json_array_append(list, entry);
        if (list == known)
            move_amounts(report, entry);
        else
            explain_if_rebuilt(baseline, stack);
    }
    renumber_holders(entries, places);
    free(places);
    json_object_set_new(report, "leaks", others);
    json_object_set_new(report, "baseline", known);
}
