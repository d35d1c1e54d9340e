#include "preload/names/valgrind_match.h"

#include "stackscan/linux/proc.h"

#include <string.h>

#define OWN_FOLDER "/usr/libexec/valgrind"
#define OWN_OBJECT "/vgpreload_memcheck-amd64-linux.so"

/* After a mismatch, only the latest star need take more: so this never takes exponential time. */
static bool part_fits(const char *pattern, const char *name, size_t length)
{
    const char *after_star = NULL;
    for (size_t at = 0, star_end = 0; at < length;) {
        if (*pattern == '*')
            after_star = ++pattern, star_end = at;
        else if (*pattern == '?' || *pattern == name[at])
            pattern++, at++;
        else if (after_star)
            pattern = after_star, at = ++star_end;
        else
            return false;
    }
    return !pattern[strspn(pattern, "*")];
}

static bool fits(const char *pattern, const char *name)
{
    return part_fits(pattern, name, strlen(name));
}

/* Which of a libc function's aliases is seen depends on the debug information that is installed. */
static const char *without_alias_prefix(const char *name)
{
    name = proc_after(name, "__GI_") ?: name;
    return name + strspn(name, "_");
}

/* So does whether it has a version, which differs between releases too. */
static bool is_same_but_for_version(const char *one, const char *other)
{
    size_t length = strcspn(one, "@");
    return length == strcspn(other, "@") && !memcmp(one, other, length);
}

/* Valgrind has a name of its own for what calls main, and makes libc do without clone3. */
static bool libc_function_fits(const char *pattern, const char *function)
{
    static const char *const renamed[][2] = {{"libc_start_call_main", "(below main)"},
                                             {"libc_start_main", "(below main)"},
                                             {"clone3", "clone"}};
    function = without_alias_prefix(function);
    for (size_t i = 0; i < sizeof renamed / sizeof *renamed; i++)
        if (is_same_but_for_version(function, renamed[i][0]) && fits(pattern, renamed[i][1]))
            return true;
    return is_same_but_for_version(without_alias_prefix(pattern), function);
}

static bool function_fits(const char *pattern, const struct valgrind_frame *frame)
{
    const char *function = frame->function;
    if (fits(pattern, function)) return true;
    if (frame->is_inlined && !strcmp(pattern, "UnknownInlinedFun")) return true;
    if (!strcmp(function, "_start")) return fits(pattern, "(below main)");
    if (frame->is_in_libc && libc_function_fits(pattern, function)) return true;
    return is_same_but_for_version(pattern, function);
}

static bool frame_fits(const struct frame_pattern *pattern, const struct valgrind_frame *frame)
{
    if (pattern->kind == FRAME_BY_FUNCTION) return function_fits(pattern->name, frame);
    if (pattern->kind == FRAME_BY_OBJECT) return fits(pattern->name, frame->object);
    return *frame->file && fits(pattern->name, frame->file) &&
           (!pattern->line || pattern->line == frame->line);
}

/* Valgrind's own library may be installed anywhere, and its lines move. */
static bool beginning_fits(const struct frame_pattern *pattern, const char *function)
{
    if (pattern->kind == FRAME_BY_FUNCTION) return fits(pattern->name, function);
    if (pattern->kind == FRAME_BY_SOURCE) return fits(pattern->name, "vg_replace_malloc.c");
    const char *own_name = strstr(pattern->name, "/vgpreload");
    return own_name ? fits(own_name, OWN_OBJECT) : fits(pattern->name, OWN_FOLDER OWN_OBJECT);
}

/* As part_fits, with `...` for the star. */
static bool stack_fits(struct stack_pattern pattern, struct valgrind_beginning beginning,
                       const struct valgrind_stack *stack)
{
    const struct frame_pattern *line = pattern.frames, *after_dots = NULL;
    const struct valgrind_frame *frames = stack->frames + beginning.replaced;
    size_t first = beginning.caller ? 2 : 1, end = first + stack->count - beginning.replaced;
    size_t dots = 0;
    for (size_t at = 0, dots_end = 0; line < pattern.frames + pattern.count;) {
        if (line->kind == FRAMES_OF_ANY_KIND)
            after_dots = ++line, dots_end = at, dots++;
        else if (at == end)
            return stack->cut_at && line - pattern.frames - dots > stack->cut_at;
        else if (at < first ? beginning_fits(line, at ? beginning.caller : beginning.function)
                            : frame_fits(line, &frames[at - first]))
            line++, at++;
        else if (after_dots)
            line = after_dots, at = ++dots_end;
        else
            return false;
    }
    return true;
}

bool valgrind_match(struct stack_pattern pattern, const struct valgrind_stack *stack)
{
    for (size_t i = 0; i < stack->beginning_count; i++)
        if (stack_fits(pattern, stack->beginnings[i], stack)) return true;
    return false;
}
