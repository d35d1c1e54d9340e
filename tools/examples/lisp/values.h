/* Scheme's values, as objects of the exact heap. The empty list is NULL.
 *
 * No variable of the interpreter is registered anywhere: handles on the C stack and in globals are
 * found by the heap. Those that have to be kept in memory from malloc go in `kept`, which is a root
 * range. */
#pragma once
#include <houki_exact.h>

typedef houki_value value;

/* In the order that they are defined, which gives them their numbers. */
enum type { NO_TYPE, PAIR, SYMBOL, CONSTANT, PRIMITIVE, CLOSURE, FRAME };

extern houki_heap *heap;
extern value true_value, false_value, unspecified, unassigned;
extern value *kept;

/* `stack_bytes` is how much stack the caller has left. */
void values_start(const char *collector, size_t stack_bytes);

/* Prints the message, and the value unless that is `unassigned`, and exits. */
__attribute__((format(printf, 2, 3))) _Noreturn void fail_with(value culprit, const char *format,
                                                               ...);
#define fail(...) fail_with(unassigned, __VA_ARGS__)

/* For every function that recurses. */
extern uintptr_t stack_limit;
static inline void check_stack(void)
{
    if ((uintptr_t)__builtin_frame_address(0) < stack_limit) fail("recursion is too deep");
}

/* These two do not return without memory. */
void *must(void *memory);
value make(enum type type, size_t length);

/* Returns its index in `kept`. */
size_t keep(value object);

/* Each symbol has a place in `kept` for its global variable. */
value symbol_named(const char *name, size_t length);
const char *symbol_name(value symbol);
size_t symbol_place(value symbol);

value cons(value head, value tail);

enum { IMPROPER = -1, CIRCULAR = -2 };
long list_length(value list);

static inline bool is(enum type type, value object)
{
    return houki_type_of(heap, object) == (int)type;
}

static inline value car(value pair)
{
    return houki_get(heap, pair, 0);
}

static inline value cdr(value pair)
{
    return houki_get(heap, pair, 1);
}

/* A primitive or a closure has a C pointer for its raw bytes. */
static inline const void **code_of(value procedure)
{
    return houki_bytes(heap, procedure);
}
