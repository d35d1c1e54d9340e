#include "tools/examples/lisp/values.h"

#include "tools/examples/lisp/printer.h"

#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

houki_heap *heap;
value true_value, false_value, unspecified, unassigned;
value *kept;
uintptr_t stack_limit;

static size_t kept_count, kept_capacity;

/* A symbol's raw bytes point to its entry. */
struct symbol {
    const char *name;
    size_t symbol, variable; /* places in `kept` */
};
static void *entries;

static const struct houki_type types[] = {
    [PAIR] = {.fields = 2},
    [SYMBOL] = {.bytes = sizeof(void *)},
    [CONSTANT] = {0},
    [PRIMITIVE] = {.bytes = sizeof(void *)},
    [CLOSURE] = {.fields = 1, .bytes = sizeof(void *)},
    [FRAME] = {.fields = 1, .array = HOUKI_ARRAY_OF_FIELDS}, /* its parent, then its variables */
};

void values_start(const char *collector, size_t stack_bytes)
{
    enum { MARGIN = 256 << 10 };
    stack_limit = (uintptr_t)__builtin_frame_address(0) - stack_bytes + MARGIN;
    if (!(heap = houki_heap_create(collector, 0))) fail("%s", houki_last_error());
    for (int type = PAIR; type <= FRAME; type++)
        if (houki_define_type(heap, &types[type]) != type) fail("%s", houki_last_error());
    true_value = make(CONSTANT, 0);
    false_value = make(CONSTANT, 0);
    unspecified = make(CONSTANT, 0);
    unassigned = make(CONSTANT, 0);
}

void fail_with(value culprit, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char message[512];
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fflush(stdout);
    fputs("lisp: ", stderr);
    print_harmlessly(stderr, message);
    if (culprit != unassigned) {
        fputs(": ", stderr);
        print_briefly(stderr, culprit);
    }
    fputc('\n', stderr);
    exit(EXIT_FAILURE);
}

void *must(void *memory)
{
    if (!memory) fail("out of memory");
    return memory;
}

value make(enum type type, size_t length)
{
    value object = houki_new(heap, type, length);
    if (!object) fail("%s", houki_last_error());
    return object;
}

size_t keep(value object)
{
    if (kept_count == kept_capacity) {
        if (kept) houki_heap_remove_roots(heap, kept);
        kept_capacity = 2 * kept_capacity + 64;
        kept = must(reallocarray(kept, kept_capacity, sizeof(value)));
        memset(kept + kept_count, 0, (kept_capacity - kept_count) * sizeof(value));
        if (!houki_heap_add_roots(heap, kept, kept_capacity * sizeof(value)))
            fail("%s", houki_last_error());
    }
    kept[kept_count] = object;
    return kept_count++;
}

static int compare_names(const void *one, const void *other)
{
    return strcmp(((const struct symbol *)one)->name, ((const struct symbol *)other)->name);
}

value symbol_named(const char *name, size_t length)
{
    char *copy = must(strndup(name, length));
    struct symbol **found = tfind(&(struct symbol){.name = copy}, &entries, compare_names);
    if (found) {
        free(copy);
        return kept[(*found)->symbol];
    }
    struct symbol *entry = must(malloc(sizeof *entry));
    value symbol = make(SYMBOL, 0);
    *entry = (struct symbol){.name = copy, .symbol = keep(symbol)};
    entry->variable = keep(unassigned);
    *code_of(symbol) = entry;
    must(tsearch(entry, &entries, compare_names));
    return symbol;
}

const char *symbol_name(value symbol)
{
    return ((const struct symbol *)*code_of(symbol))->name;
}

size_t symbol_place(value symbol)
{
    return ((const struct symbol *)*code_of(symbol))->variable;
}

value cons(value head, value tail)
{
    value pair = make(PAIR, 0);
    houki_set(heap, pair, 0, head);
    houki_set(heap, pair, 1, tail);
    return pair;
}

/* The marker moves up at each power of two, so a circular list comes round to it. */
long list_length(value list)
{
    long length = 0;
    for (value marker = NULL; is(PAIR, list); list = cdr(list), length++) {
        if (list == marker) return CIRCULAR;
        if (!(length & (length - 1))) marker = list;
    }
    return list ? IMPROPER : length;
}
