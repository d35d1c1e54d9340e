/* houki symbolize: names addresses for the library, which runs it.
 *
 * Every field ends in a zero byte. A question is four: c for code or d for data, the module, its
 * build id, and the offset. The number of a descriptor with the module's file may follow the
 * letter.
 *
 * An answer is a count, a colon and a width, and then that many functions of that many fields:
 * function, file, line, symbol and alias. A question mark before it says that names may be missing.
 *
 * An upgrade replaces the command under running programs, so the two may be of different releases.
 * A library that does not pass the argument "wide" gets no width, three fields for a function, and
 * nothing after a question mark. It gets the alias for the function, as its patterns expect. */
#include "tools/houki/message.h"
#include "tools/houki/report/symbols/symbolizer.h"
#include "tools/houki/subcommand.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { KIND, MODULE, BUILD_ID, OFFSET, FIELDS };

static void put_field(const char *text)
{
    printf("%s%c", text ? text : "", 0);
}

static void answer(struct places places, bool is_wide)
{
    printf("%zu%s%c", places.count, is_wide ? ":5" : "", 0);
    for (const struct place *place = places.items; place < places.items + places.count; place++) {
        put_field(place->alias && !is_wide ? place->alias : place->function);
        put_field(place->file);
        if (place->line) printf("%u", place->line);
        putchar(0);
        if (!is_wide) continue;
        put_field(place->symbol);
        put_field(place->alias);
    }
    places_free(places);
}

static int symbolize(char **arguments)
{
    bool is_wide = *arguments && strcmp(*arguments, "wide") == 0;
    char *fields[FIELDS] = {0};
    size_t sizes[FIELDS] = {0};
    for (int next = 0; getdelim(&fields[next], &sizes[next], 0, stdin) > 0;
         next = (next + 1) % FIELDS) {
        if (next != OFFSET) continue;
        const char *descriptor = *fields[KIND] ? fields[KIND] + 1 : "";
        struct address address = {fields[MODULE], fields[BUILD_ID],
                                  strtoull(fields[OFFSET], NULL, 10),
                                  (uint16_t)strtoul(descriptor, NULL, 10)};
        if (!symbolize_can_read(address)) putchar('?');
        if (is_wide || symbolize_can_read(address))
            answer(*fields[KIND] == 'd' ? symbolize_data(address) : symbolize_code(address),
                   is_wide);
        else
            putchar(0);
    }
    message_exit_after_output();
}

const struct subcommand symbolize_subcommand = {.name = "symbolize", .main = symbolize};
