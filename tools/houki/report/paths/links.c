#include "tools/houki/report/paths/links.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/paths/models.h"
#include "tools/houki/report/printing.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_WAYS = 4, MOST_DETOURS = 2, DEEPEST = 32, MOST_VISITS = 20000, LONGEST_WAY = 100 };

struct ways {
    char *items[MOST_WAYS];
    size_t count;
    bool are_too_many;
};

/* Straight to the next record, and also by way of other records. */
struct links {
    struct ways direct, any;
};

struct search {
    struct type *goal, *stack[DEEPEST];
    struct ways *ways;
    char text[LONGEST_WAY];
    int visits;
};

struct position {
    size_t depth, length;
    int detours; /* how many more of the user's records may be passed */
    const char *joint;
    bool has_left; /* the record that it started from */
};

static void add_way(struct search *search, size_t length)
{
    struct ways *ways = search->ways;
    search->text[length] = '\0';
    for (size_t i = 0; i < ways->count; i++)
        if (!strcmp(ways->items[i], search->text)) return;
    if (ways->count == MOST_WAYS)
        ways->are_too_many = true;
    else
        ways->items[ways->count++] = memory_copy(search->text);
}

static bool append(struct search *search, struct position *position, const char *joint,
                   const char *name)
{
    size_t room = LONGEST_WAY - position->length;
    size_t length = snprintf(search->text + position->length, room, "%s%s", joint, name);
    position->length += length;
    position->joint = ".";
    return length < room;
}

static bool is_on_stack(const struct search *search, struct type *type, size_t depth)
{
    for (size_t i = 0; i < depth; i++)
        if (search->stack[i] == type || (type->module && types_are_same(search->stack[i], type)))
            return true;
    return false;
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than DEEPEST
static void explore(struct search *search, struct type *type, struct position at)
{
    if (type->kind == TYPE_SCALAR || type->kind == TYPE_UNKNOWN) return;
    search->ways->are_too_many |= ++search->visits > MOST_VISITS;
    if (search->ways->are_too_many || at.depth == DEEPEST) return;
    if (at.depth && types_are_same(type, search->goal)) {
        add_way(search, at.length);
        return;
    }
    if (is_on_stack(search, type, at.depth)) return;
    search->stack[at.depth++] = type;
    if (at.has_left && type_is_users(type)) {
        if (!at.detours--) return;
        at.has_left = false;
    }
    type = model_of(type);
    if (type->kind == TYPE_POINTER) {
        bool is_table = type_target(type)->kind == TYPE_POINTER;
        if (is_table && !append(search, &at, "", "[]")) return;
        at.joint = "->";
        at.has_left = true;
    }
    for (unsigned i = 0; i < type->dimensions; i++)
        if (!append(search, &at, "", "[]")) return;
    if (!type_is_record(type)) explore(search, type_target(type), at);
    struct members members = type_members(type);
    for (size_t i = 0; i < members.count; i++) {
        struct position inner = at;
        const char *name = model_member_name(type, &members.items[i]);
        if (!name || append(search, &inner, at.joint, name))
            explore(search, members.items[i].type, inner);
    }
}

static struct ways find_ways(struct type *record, int detours)
{
    struct ways ways = {0};
    struct search search = {.goal = record, .ways = &ways};
    explore(&search, record, (struct position){.detours = detours, .joint = ""});
    return ways;
}

static size_t first_member_length(const char *way)
{
    return strcspn(way, ".-[");
}

static bool starts_with_member(const char *way, const char *member, size_t length)
{
    return first_member_length(way) == length && !strncmp(way, member, length);
}

static bool cover(const struct ways *ways, const char *const *members, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t way = 0;
        while (way < ways->count &&
               !starts_with_member(ways->items[way], members[i], strlen(members[i])))
            way++;
        if (way == ways->count) return false;
    }
    return ways->count && !ways->are_too_many;
}

/* Several ways that all start with one member go by its name. */
static char *spell(const struct ways *ways)
{
    const char *first = ways->items[0];
    if (ways->count == 1 && !strpbrk(first, ".-")) return memory_copy(first);
    size_t length = first_member_length(first), alike = 1;
    while (alike < ways->count && starts_with_member(ways->items[alike], first, length)) alike++;
    if (alike > 1 && alike == ways->count) return memory_checked(strndup(first, length));
    struct capture text;
    FILE *stream = capture_open(&text);
    for (size_t i = 0; i < ways->count; i++) fprintf(stream, "%c%s", i ? '|' : '(', ways->items[i]);
    fputc(')', stream);
    return capture_close(&text);
}

char *links_spell(struct type *record, const char *const *members, size_t count)
{
    if (!record->links) {
        record->links = memory_array(1, sizeof *record->links);
        *record->links = (struct links){find_ways(record, 0), find_ways(record, MOST_DETOURS)};
    }
    if (cover(&record->links->direct, members, count)) return spell(&record->links->direct);
    if (cover(&record->links->any, members, count)) return spell(&record->links->any);
    int length = (int)strcspn(record->name, "<");
    return length ? memory_format("(any %.*s)", length, record->name) : memory_copy("(any)");
}
