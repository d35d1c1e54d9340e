#include "preload/names/keep_patterns.h"

#include "collectors/keep/rules.h"
#include "collectors/records/stack_table.h"
#include "preload/names/operator_names.h"
#include "preload/names/suppressions.h"
#include "preload/names/symbols.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/message.h"

#include <string.h>

static bool has_started;

void keep_patterns_start(void)
{
    has_started = true;
}

static uint32_t matches_any(const char *name)
{
    for (const char *pattern = settings.keep; *pattern; pattern += strlen(pattern) + 1)
        if (suppression_matches(pattern, name)) return true;
    return false;
}

/* The kernel's own module has no file, and allocates nothing. */
static bool is_nameless(location where)
{
    static bool has_said;
    if (*location_path(where) != '/' || !symbols_is_unreadable(where)) return false;
    if (!has_said)
        message_print(
            "cannot read %s to name frames for HOUKI_KEEP; keeping the blocks of its stacks",
            location_path(where));
    has_said = true;
    return true;
}

/* A block from `new` also counts as the C++ runtime's, whose operator Houki stands in for. */
static bool is_kept(const struct trace *trace)
{
    if (operator_names_match(trace, matches_any)) return true;
    if (operator_names_apply_to(trace) && matches_any("/usr/lib/x86_64-linux-gnu/libstdc++.so.6"))
        return true;
    for (size_t i = 0; i < trace->depth; i++)
        if (symbols_match(trace->frames[i], matches_any) || is_nameless(trace->frames[i]))
            return true;
    return false;
}

static bool name_frames(uint32_t first, uint32_t end)
{
    for (uint32_t number = first; number < end; number++)
        for (size_t i = 0; i < stack_table_at(number)->depth; i++)
            if (!symbols_want(stack_table_at(number)->frames[i], false)) return false;
    return symbols_look_up();
}

void keep_patterns_apply(void)
{
    static bool has_failed;
    uint32_t next = keep_rules_next_trace(), end = stack_table_count();
    if (!next || !has_started) return;
    if (name_frames(next, end)) {
        while (next < end && keep_rules_judge_next(is_kept(stack_table_at(next)))) next++;
    } else if (!has_failed) {
        has_failed = true;
        message_print("cannot run the houki command to name frames for HOUKI_KEEP; "
                      "keeping the blocks of every new stack");
    }
}
