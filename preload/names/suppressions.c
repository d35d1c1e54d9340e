#include "preload/names/suppressions.h"

#include "preload/names/operator_names.h"
#include "preload/names/symbols.h"

#include <string.h>

static struct region table = {.limit = (size_t)1 << 30};
static uint32_t count, entry_count;

uint32_t suppressions_count(void)
{
    return count;
}

struct suppression *suppressions_at(uint32_t rule)
{
    return (struct suppression *)table.base + rule - 1;
}

bool suppressions_add(const struct suppression *rule)
{
    struct suppression *room = region_element(&table, count, sizeof *rule);
    if (!room) return false;
    *room = *rule;
    count++;
    entry_count += suppression_is_entry(rule);
    return true;
}

bool suppression_matches(const char *pattern, const char *name)
{
    if (!*name) return false;
    bool is_tied = *pattern == '^';
    const char *end = name + strlen(name);
    for (pattern += is_tied;; is_tied = false) {
        size_t length = strcspn(pattern, "*$");
        if ((size_t)(end - name) < length) return false;
        if (pattern[length] == '$')
            return (!is_tied || name + length == end) && !memcmp(end - length, pattern, length);
        name = memmem(name, is_tied ? length : (size_t)(end - name), pattern, length);
        if (!name || !pattern[length]) return name;
        name += length;
        pattern += length + 1;
    }
}

uint32_t suppressions_match(const char *name)
{
    for (uint32_t number = 1; number <= count; number++) {
        const struct suppression *rule = suppressions_at(number);
        if (!suppression_is_entry(rule) && suppression_matches(rule->text, name)) return number;
    }
    return 0;
}

uint32_t suppressions_find_line(const struct trace *trace)
{
    if (count == entry_count) return 0;
    uint32_t rule = operator_names_match(trace, suppressions_match);
    for (size_t i = 0; !rule && i < trace->depth; i++) rule = symbols_rule(trace->frames[i]);
    return rule;
}

uint32_t suppressions_find_entry(const struct trace *trace, unsigned kinds)
{
    struct valgrind_stack stack;
    if (!entry_count || !valgrind_stack_of(trace, &stack)) return 0;
    for (uint32_t number = 1; number <= count; number++) {
        const struct suppression *rule = suppressions_at(number);
        if (suppression_is_entry(rule) && rule->kinds & kinds &&
            valgrind_match(rule->stack, &stack))
            return number;
    }
    return 0;
}
