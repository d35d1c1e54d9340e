#include "preload/keep_rules.h"

#include "collectors/leaks/keeping.h"
#include "collectors/leaks/traces.h"
#include "preload/lifecycle.h"
#include "preload/report/suppressions.h"
#include "preload/report/symbols.h"
#include "preload/settings.h"
#include "stackscan/linux/message.h"

#include <string.h>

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

static bool is_kept(const struct trace *trace)
{
    for (size_t i = 0; i < trace->depth; i++)
        if (symbols_match(trace->frames[i], matches_any) || is_nameless(trace->frames[i]))
            return true;
    return false;
}

static bool name_frames(uint32_t first, uint32_t end)
{
    for (uint32_t number = first; number < end; number++)
        for (size_t i = 0; i < traces_at(number)->depth; i++)
            if (!symbols_want(traces_at(number)->frames[i], false)) return false;
    return symbols_look_up();
}

void keep_rules_apply(void)
{
    static bool has_failed;
    uint32_t next = keeping_next_trace(), end = traces_count();
    if (!next || !lifecycle_is_loaded) return;
    if (name_frames(next, end)) {
        while (next < end && keeping_judge_next(is_kept(traces_at(next)))) next++;
    } else if (!has_failed) {
        has_failed = true;
        message_print("cannot run the houki command to name frames for HOUKI_KEEP; "
                      "keeping the blocks of every new stack");
    }
}
