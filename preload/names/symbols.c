#include "preload/names/symbols.h"

#include "collectors/records/stack_table.h"
#include "preload/names/command.h"
#include "preload/names/module_files.h"
#include "preload/names/suppressions.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/proc.h"

#include <string.h>

enum { BUCKETS = 1 << 16, RULE_UNKNOWN = -1 };
enum { NARROW = 3, SYMBOL_FIELD = 3, ALIAS_FIELD = 4 };

struct entry {
    location where;
    const char *answer; /* as tools/houki/symbolize.c describes it */
    uint32_t next;      /* in its bucket, plus one */
    int rule;
    bool is_data;
};

static struct region table = {.limit = (size_t)4 << 30};
static struct region buckets = {.limit = BUCKETS * sizeof(uint32_t)};
static size_t count, answered_count;

static struct region question_region = {.limit = (size_t)16 << 30};
static struct region answer_region = {.limit = (size_t)16 << 30};
static struct text answers = {.region = &answer_region};

static struct entry *entry_at(size_t index)
{
    return (struct entry *)table.base + index;
}

static uint32_t *bucket_of(location where)
{
    return (uint32_t *)buckets.base + code_hash(where) % BUCKETS;
}

static struct entry *find(location where)
{
    for (uint32_t link = count ? *bucket_of(where) : 0; link; link = entry_at(link - 1)->next)
        if (entry_at(link - 1)->where == where) return entry_at(link - 1);
    return NULL;
}

bool symbols_want(location where, bool is_data)
{
    if (!location_module(where) || find(where)) return true;
    struct entry *entry = region_element(&table, count, sizeof *entry);
    if (!entry || !region_grow(&buckets, buckets.limit)) return false;
    *entry = (struct entry){where, NULL, *bucket_of(where), RULE_UNKNOWN, is_data};
    *bucket_of(where) = ++count;
    return true;
}

static const char *after(const char *field)
{
    return field + strlen(field) + 1;
}

struct shape {
    size_t functions, width;
};

/* A command of the first release states no width, and gives no symbols. */
static struct shape shape_of(const char *answer)
{
    answer += *answer == '?';
    struct shape shape = {(uint32_t)proc_parse(&answer, 10), NARROW};
    if (*answer++ == ':') shape.width = (uint8_t)proc_parse(&answer, 10);
    return shape.width < NARROW ? (struct shape){0} : shape;
}

/* Returns where the next answer starts, or NULL if this one is not all there. */
static const char *skip_answer(const char *answer, const char *end)
{
    struct shape shape = shape_of(answer);
    size_t fields = 1 + shape.functions * shape.width;
    for (; fields && answer < end; fields--) answer = after(answer);
    return fields || answer > end ? NULL : answer;
}

static const struct text *write_questions(void *questions)
{
    const struct entry *first = entry_at(answered_count), *end = entry_at(count);
    module_files_begin();
    for (const struct entry *entry = first; entry < end; entry++) module_files_want(entry->where);
    module_files_open();
    for (const struct entry *entry = first; entry < end; entry++) {
        struct module_file file = module_files_of(entry->where);
        text_format(questions, "%c%d%c%s%c%s%c%lu%c", entry->is_data ? 'd' : 'c', file.descriptor,
                    0, file.path, 0, file.build_id, 0, location_offset(entry->where), 0);
    }
    return questions;
}

/* The kernel's own module has no file. */
static void say_if_unreadable(location where)
{
    static struct region said = {.limit = MOST_MODULES * sizeof(bool)};
    if (*location_path(where) != '/' || !symbols_is_unreadable(where)) return;
    bool *has_said = region_element(&said, location_module(where), sizeof *has_said);
    if (!has_said || *has_said) return;
    *has_said = true;
    message_print("%s or its debug file has been replaced or cannot be read; "
                  "some of its frames may have no names for patterns to match",
                  location_path(where));
}

bool symbols_look_up(void)
{
    if (answered_count == count) return true;
    struct text questions = text_in_region(&question_region);
    size_t start = answers.length;
    bool has_run = command_ask((const char *[]){"symbolize", "wide", NULL}, write_questions,
                               &questions, &answers);
    region_shrink(&question_region, 0);
    if (!has_run) return false;
    for (const char *at = answers.bytes + start; answered_count < count; answered_count++) {
        const char *next = skip_answer(at, answers.bytes + answers.length);
        if (!next) return false;
        entry_at(answered_count)->answer = at;
        entry_at(answered_count)->rule = RULE_UNKNOWN;
        say_if_unreadable(entry_at(answered_count)->where);
        at = next;
    }
    return true;
}

static void want_frames_in(uint32_t module)
{
    for (uint32_t number = 0; number < stack_table_count(); number++) {
        const struct trace *trace = stack_table_at(number);
        for (size_t i = 0; i < trace->depth; i++)
            if (location_module(trace->frames[i]) == module) symbols_want(trace->frames[i], false);
    }
}

void symbols_before_unloading(void)
{
    size_t before = count;
    for (uint32_t module = 1; module < locations_module_count(); module++)
        if (module_files_is_at_risk(module)) want_frames_in(module);
    if (count > before) symbols_look_up();
}

bool symbols_is_unreadable(location where)
{
    const struct entry *entry = find(where);
    return entry && entry->answer && *entry->answer == '?';
}

static struct symbol symbol_at(const char *function, struct shape left)
{
    const char *file = after(function), *line = after(file);
    const char *symbol = left.width > SYMBOL_FIELD ? after(line) : function;
    const char *alias = left.width > ALIAS_FIELD ? after(symbol) : "";
    return (struct symbol){function, file, line, symbol, alias, left.functions - 1, left.width};
}

struct symbol symbols_first(location where)
{
    const struct entry *entry = find(where);
    const char *answer = entry && entry->answer ? entry->answer : "0";
    struct shape shape = shape_of(answer);
    if (!shape.functions) return (struct symbol){"", "", "", "", "", 0, 0};
    return symbol_at(after(answer), shape);
}

struct symbol symbols_next(struct symbol symbol)
{
    const char *next = symbol.function;
    for (size_t i = 0; i < symbol.width; i++) next = after(next);
    return symbol_at(next, (struct shape){symbol.outer_count, symbol.width});
}

uint32_t symbols_match(location where, uint32_t (*match)(const char *name))
{
    uint32_t rule = match(location_path(where));
    for (struct symbol symbol = symbols_first(where); !rule; symbol = symbols_next(symbol)) {
        rule = match(symbol.function);
        if (!rule && *symbol.alias) rule = match(symbol.alias);
        if (!rule) rule = match(symbol.file);
        if (!symbol.outer_count) break;
    }
    return rule;
}

uint32_t symbols_rule(location where)
{
    struct entry *entry = find(where);
    if (entry && entry->rule == RULE_UNKNOWN)
        entry->rule = (int)symbols_match(where, suppressions_match);
    return entry ? entry->rule : 0;
}
