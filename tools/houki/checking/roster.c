#include "tools/houki/checking/roster.h"

#include "tools/houki/checking/absence.h"
#include "tools/houki/common.h"
#include "tools/houki/probe.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/unicode.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NAMES = 12 };

struct key {
    char text[24];
};

static struct key key_of(uint64_t process)
{
    struct key key;
    snprintf(key.text, sizeof key.text, "%" PRIu64, process);
    return key;
}

static json_t *entry_of(const struct roster *roster, uint64_t process)
{
    return json_object_get(roster->current, key_of(process).text);
}

static void set_flag(json_t *entry, const char *name, bool value)
{
    json_object_set_new(entry, name, json_boolean(value));
}

static bool has_flag(const json_t *entry, const char *name)
{
    return json_is_true(json_object_get(entry, name));
}

static bool owes_report(const json_t *entry)
{
    return has_flag(entry, "owes");
}

struct roster roster_make(const char *mode, const char *only)
{
    return (struct roster){mode, only, json_object(), json_array(), json_object(), false};
}

/* The note becomes the entry. After an exec it is the same process, whose earlier program owes
 * nothing; but a process that has begun to end runs nothing more. */
static void enter(struct roster *roster, json_t *note, bool owes, bool may_be_same_process)
{
    json_t *before = entry_of(roster, field_number(note, "pid"));
    bool was_over = json_object_get(before, "status") || json_object_get(before, "cut_short");
    if (owes_report(before) && (was_over || !may_be_same_process))
        json_array_append(roster->missed, before);
    set_flag(note, "owes", owes);
    roster->has_expected_any |= owes;
    json_object_set(roster->current, key_of(field_number(note, "pid")).text, note);
}

static bool is_probe(const json_t *note)
{
    const char *verb = json_string_value(json_array_get(json_object_get(note, "arguments"), 1));
    return verb && !strcmp(verb, PROBE_ARGUMENT);
}

static void take_start(struct roster *roster, json_t *note)
{
    const json_t *before = entry_of(roster, field_number(note, "pid"));
    bool is_foreseen = field_is(before, "note", "exec") || field_is(before, "note", "spawn");
    bool is_excluded = has_flag(note, "excluded");
    if (is_excluded && !is_probe(note))
        json_object_set_new(roster->names, field_string(note, "program"), json_true());
    set_flag(note, "is_unforeseen", !is_foreseen);
    enter(roster, note, !is_excluded && !is_probe(note), true);
}

static bool is_to_be_checked(const struct roster *roster, const json_t *note)
{
    return !roster->only ||
           !strcmp(path_last_part(roster->only), path_last_part(field_string(note, "file")));
}

static void take_exec(struct roster *roster, json_t *note)
{
    const json_t *before = entry_of(roster, field_number(note, "pid"));
    set_flag(note, "is_unforeseen", has_flag(before, "is_unforeseen"));
    enter(roster, note, is_to_be_checked(roster, note), true);
}

/* The parent tells of a spawn afterwards, when the child may have told of itself already. */
static void take_spawn(struct roster *roster, json_t *note)
{
    json_t *child = entry_of(roster, field_number(note, "pid"));
    if (has_flag(child, "is_unforeseen"))
        set_flag(child, "is_unforeseen", false);
    else
        enter(roster, note, is_to_be_checked(roster, note), false);
}

void roster_take_note(struct roster *roster, json_t *note)
{
    json_t *entry = entry_of(roster, field_number(note, "pid"));
    if (field_is(note, "note", "start")) take_start(roster, note);
    if (field_is(note, "note", "fork")) enter(roster, note, true, false);
    if (field_is(note, "note", "exec")) take_exec(roster, note);
    if (field_is(note, "note", "spawn")) take_spawn(roster, note);
    if (!entry) return;
    if (field_is(note, "note", "end")) set_flag(entry, "is_ending", true);
    if (field_is(note, "note", "quit")) set_flag(entry, "owes", false);
    if (field_is(note, "note", "status") && !json_object_get(entry, "status"))
        json_object_set(entry, "status", json_object_get(note, "status"));
}

void roster_take_report(struct roster *roster, const json_t *report)
{
    json_t *entry = entry_of(roster, field_number(report, "pid"));
    if (!entry) return;
    json_object_set(entry, "sequence", json_object_get(report, "sequence"));
    bool is_early = field_is(report, "reason", "seccomp") || field_is(report, "reason", "chroot");
    bool is_last = field_is(report, "reason", "exit") ||
                   field_is(report, "reason", "fatal_signal") ||
                   (field_is(report, "reason", "request") && has_flag(entry, "is_ending"));
    if (is_early || (is_last && json_object_get(report, "incomplete")))
        json_object_set(entry, "cut_short",
                        json_object_get(report, is_early ? "reason" : "incomplete"));
    else if (is_last)
        set_flag(entry, "owes", false);
}

void roster_note_launch(struct roster *roster, pid_t child, const char *path)
{
    json_t *note =
        json_pack("{sssiso}", "note", "spawn", "pid", child, "file", unicode_to_json(path));
    take_spawn(roster, note);
    json_decref(note);
}

void roster_note_status(struct roster *roster, pid_t child, int status)
{
    json_t *note = json_pack("{sssisi}", "note", "status", "pid", child, "status", status);
    roster_take_note(roster, note);
    json_decref(note);
}

void roster_note_running(struct roster *roster, pid_t process)
{
    json_t *entry = entry_of(roster, process);
    if (entry) set_flag(entry, "is_running", true);
}

static struct document *report_on(const struct roster *roster, const json_t *entry,
                                  struct absence absence)
{
    const char *file = field_string(entry, "file"), *program = field_string(entry, "program");
    const char *type = !strcmp(roster->mode, "check") ? "check" : "leaks";
    json_t *arguments = json_incref(json_object_get(entry, "arguments"));
    json_t *report =
        json_pack("{si ss ss so sI ss ss sI ss so sb si si s[] s[]}", "version", 1, "type", type,
                  "program", *program ? program : path_last_part(file), "arguments",
                  arguments ? arguments : json_pack(*file ? "[s]" : "[]", file), "pid",
                  (json_int_t)field_number(entry, "pid"), "mode", roster->mode, "reason", "exit",
                  "sequence", (json_int_t)field_number(entry, "sequence") + 1, "skipped",
                  absence.name, "explanation", unicode_to_json(absence.explanation), "symbolized",
                  true, "leaked_bytes", 0, "leaked_blocks", 0, "leaks", "growing");
    char *problem;
    return memory_checked(document_from_json(report, &problem));
}

struct document *roster_report_on_run(const struct roster *roster, const char *name,
                                      const char *explanation)
{
    json_t *entry = json_pack("{so}", "program", unicode_to_json(roster->only ?: "the run"));
    struct document *report = report_on(roster, entry, (struct absence){name, explanation});
    json_decref(entry);
    return report;
}

static const char *explain_no_match(const struct roster *roster)
{
    const char *text = text_format("no process had the name that --only gives, '%s'", roster->only);
    size_t count = 0;
    for (void *at = json_object_iter(roster->names); at && count <= MOST_NAMES;
         at = json_object_iter_next(roster->names, at), count++)
        text = text_format("%s%s%s", text, count ? ", " : "; these ran: ",
                           count < MOST_NAMES ? json_object_iter_key(at) : "...");
    return text;
}

struct documents roster_close(const struct roster *roster)
{
    struct documents reports = {0};
    json_t *entries = json_copy(roster->missed);
    for (void *at = json_object_iter(roster->current); at;
         at = json_object_iter_next(roster->current, at))
        if (owes_report(json_object_iter_value(at)))
            json_array_append(entries, json_object_iter_value(at));
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        documents_add(&reports, report_on(roster, entry, absence_of(entry)));
    }
    json_decref(entries);
    if (!roster->has_expected_any)
        documents_add(&reports, roster_report_on_run(roster, "no_match", explain_no_match(roster)));
    return reports;
}
