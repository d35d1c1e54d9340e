#include "preload/names/valgrind_stack.h"

#include "preload/names/symbols.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/proc.h"

#include <string.h>

#define UNKNOWN "???"

/* Besides the function's own name. A realloc of NULL is a malloc to some releases. */
static const struct {
    enum allocator allocator;
    const char *function, *caller;
} other_beginnings[] = {
    {ALLOCATOR_realloc_of_null, "malloc", NULL},
    {ALLOCATOR_realloc_of_null, "malloc", "realloc"},
    {ALLOCATOR_reallocarray_of_null, "malloc", NULL},
    {ALLOCATOR_reallocarray_of_null, "malloc", "realloc"},
    {ALLOCATOR_reallocarray_of_null, "realloc", NULL},
    {ALLOCATOR_reallocarray, "realloc", NULL},
    {ALLOCATOR_posix_memalign, "memalign", "posix_memalign"},
    {ALLOCATOR_aligned_alloc, "memalign", NULL},
    {ALLOCATOR_aligned_alloc, "memalign", "aligned_alloc"},
    {ALLOCATOR_valloc, "memalign", NULL},
    {ALLOCATOR_valloc, "memalign", "valloc"},
};

static struct region frames = {.limit = 64 << 20};

static const char *last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static const char *object_of(location where)
{
    return *location_path(where) == '/' ? locations_origin(location_module(where))->file : UNKNOWN;
}

static bool add_frames(struct valgrind_stack *stack, location where)
{
    for (struct symbol symbol = symbols_first(where);; symbol = symbols_next(symbol)) {
        struct valgrind_frame *frame = region_element(&frames, stack->count++, sizeof *frame);
        if (!frame) return false;
        const char *line = symbol.line;
        *frame = (struct valgrind_frame){
            .function = *symbol.symbol ? symbol.symbol : UNKNOWN,
            .object = object_of(where),
            .file = last_part(symbol.file),
            .line = proc_parse(&line, 10),
            .is_inlined = symbol.outer_count,
            .is_in_libc = proc_after(last_part(location_path(where)), "libc.so."),
        };
        if (!symbol.outer_count) return true;
    }
}

static void add_beginning(struct valgrind_stack *stack, struct valgrind_beginning beginning)
{
    if (stack->beginning_count < MOST_BEGINNINGS)
        stack->beginnings[stack->beginning_count++] = beginning;
}

/* Valgrind also replaces an `operator new` that is linked into the program. The one for arrays
 * usually jumps to the plain one, and leaves no frame. */
static void begin_at_own_operator(struct valgrind_stack *stack)
{
    size_t replaced = 0;
    for (size_t i = 0; i < stack->count; i++) {
        const struct valgrind_frame *frame = &stack->frames[i];
        if (proc_after(frame->function, "_Znwm") || proc_after(frame->function, "_Znam"))
            replaced = i + 1;
        else if (!frame->is_inlined)
            break;
    }
    if (!replaced) return;
    const char *function = stack->frames[replaced - 1].function;
    add_beginning(stack, (struct valgrind_beginning){function, NULL, replaced});
    if (!strcmp(function, "_Znwm"))
        add_beginning(stack, (struct valgrind_beginning){"_Znam", NULL, replaced});
}

static void add_beginnings(struct valgrind_stack *stack, const struct trace *trace)
{
    add_beginning(stack, (struct valgrind_beginning){trace_allocator(trace), NULL, 0});
    for (size_t i = 0; i < sizeof other_beginnings / sizeof *other_beginnings; i++)
        if (other_beginnings[i].allocator == trace->allocator)
            add_beginning(stack, (struct valgrind_beginning){other_beginnings[i].function,
                                                             other_beginnings[i].caller, 0});
    begin_at_own_operator(stack);
}

/* Houki's wrappers are among the frames, and would not be there under Valgrind. */
bool valgrind_stack_of(const struct trace *trace, struct valgrind_stack *stack)
{
    uint32_t own_module = location_module(location_of((uintptr_t)valgrind_stack_of));
    *stack = (struct valgrind_stack){0};
    size_t depth = 0;
    for (const location *at = trace->frames; at < trace->frames + trace->depth; at++) {
        if (location_module(*at) == own_module) continue;
        if (!add_frames(stack, *at)) return false;
        depth++;
    }
    stack->frames = (const struct valgrind_frame *)frames.base;
    stack->cut_at = trace->depth == settings.stack_depth ? depth : 0;
    add_beginnings(stack, trace);
    return true;
}
