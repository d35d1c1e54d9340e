#include "tools/examples/lisp/primitives.h"

#include "tools/examples/lisp/printer.h"

#include <string.h>

#define BUILT_IN(function)                                          \
    static value function(__attribute__((unused)) const char *name, \
                          __attribute__((unused)) value first,      \
                          __attribute__((unused)) value second)

static value truth(bool is_true)
{
    return is_true ? true_value : false_value;
}

static value pair(const char *name, value object)
{
    if (!is(PAIR, object)) fail_with(object, "%s: not a pair", name);
    return object;
}

static int64_t integer(const char *name, value object)
{
    if (!houki_is_integer(object)) fail_with(object, "%s: not an integer", name);
    return houki_to_integer(object);
}

static value result(const char *name, __int128 exact)
{
    if (exact < HOUKI_INTEGER_MIN || exact > HOUKI_INTEGER_MAX)
        fail("%s: the result has more than 63 bits", name);
    return houki_from_integer((int64_t)exact);
}

static value set_field(const char *name, value object, size_t index, value field)
{
    houki_set(heap, pair(name, object), index, field);
    return unspecified;
}

/* clang-format off */
BUILT_IN(make_pair) { return cons(first, second); }
BUILT_IN(head) { return car(pair(name, first)); }
BUILT_IN(tail) { return cdr(pair(name, first)); }
BUILT_IN(set_head) { return set_field(name, first, 0, second); }
BUILT_IN(set_tail) { return set_field(name, first, 1, second); }
BUILT_IN(is_null) { return truth(!first); }
BUILT_IN(is_pair) { return truth(is(PAIR, first)); }
BUILT_IN(is_same) { return truth(first == second); }
BUILT_IN(add) { return result(name, integer(name, first) + integer(name, second)); }
BUILT_IN(subtract) { return result(name, integer(name, first) - integer(name, second)); }
BUILT_IN(multiply) { return result(name, (__int128)integer(name, first) * integer(name, second)); }
BUILT_IN(is_less) { return truth(integer(name, first) < integer(name, second)); }
BUILT_IN(is_equal) { return truth(integer(name, first) == integer(name, second)); }
BUILT_IN(display) { print(stdout, first); return unspecified; }
BUILT_IN(newline) { putchar('\n'); return unspecified; }
/* clang-format on */

static const struct primitive primitives[] = {
    {"cons", make_pair, .arguments = 2},
    {"car", head, .arguments = 1},
    {"cdr", tail, .arguments = 1},
    {"set-car!", set_head, .arguments = 2},
    {"set-cdr!", set_tail, .arguments = 2},
    {"null?", is_null, .arguments = 1},
    {"pair?", is_pair, .arguments = 1},
    {"eq?", is_same, .arguments = 2},
    {"display", display, .arguments = 1},
    {"newline", newline, .arguments = 0},
    {"+", add, 0, FOLDING, 0},
    {"-", subtract, 1, FOLDING, 0},
    {"*", multiply, 0, FOLDING, 1},
    {"<", is_less, 2, .style = COMPARING},
    {"=", is_equal, 2, .style = COMPARING},
};

void primitives_define(void)
{
    for (size_t i = 0; i < sizeof primitives / sizeof *primitives; i++) {
        size_t place = symbol_place(symbol_named(primitives[i].name, strlen(primitives[i].name)));
        kept[place] = make(PRIMITIVE, 0);
        *code_of(kept[place]) = &primitives[i];
    }
}
