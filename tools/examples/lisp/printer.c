#include "tools/examples/lisp/printer.h"

#include <inttypes.h>

enum { BRIEF_ITEMS = 24 };

struct printer {
    FILE *file;
    long items_left; /* below 0 for no limit */
};

void print_harmlessly(FILE *file, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        bool is_control = *at < ' ' || *at == 0x7f || (*at == 0xc2 && at[1] < 0xa0);
        fprintf(file, is_control ? "\\x%02x" : "%c", *at);
    }
}

static void print_atom(const struct printer *printer, value atom)
{
    if (houki_is_integer(atom))
        fprintf(printer->file, "%" PRId64, houki_to_integer(atom));
    else if (is(SYMBOL, atom) && printer->items_left >= 0)
        print_harmlessly(printer->file, symbol_name(atom));
    else if (is(SYMBOL, atom))
        fputs(symbol_name(atom), printer->file);
    else if (is(CONSTANT, atom))
        fputs(atom == true_value    ? "#t"
              : atom == false_value ? "#f"
                                    : "#<unspecified>",
              printer->file);
    else
        fputs(atom ? "#<procedure>" : "()", printer->file);
}

/* The marker is one of the lists that this is inside. It moves in at each power of two. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void print_nested(struct printer *printer, value object, size_t depth, value marker)
{
    if (!is(PAIR, object)) {
        print_atom(printer, object);
        return;
    }
    if (printer->items_left < 0) {
        check_stack();
        if (object == marker || list_length(object) == CIRCULAR)
            fail("display: the list contains itself");
        if (!(depth & (depth - 1))) marker = object;
    }
    for (char separator = '('; is(PAIR, object); object = cdr(object), separator = ' ') {
        fputc(separator, printer->file);
        if (!printer->items_left) {
            fputs("...)", printer->file);
            return;
        }
        printer->items_left -= printer->items_left > 0;
        print_nested(printer, car(object), depth + 1, marker);
    }
    if (object) {
        fputs(" . ", printer->file);
        print_atom(printer, object);
    }
    fputc(')', printer->file);
}

void print(FILE *file, value object)
{
    print_nested(&(struct printer){file, -1}, object, 0, NULL);
}

void print_briefly(FILE *file, value object)
{
    print_nested(&(struct printer){file, BRIEF_ITEMS}, object, 0, NULL);
}
