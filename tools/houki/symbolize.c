/* houki symbolize: names addresses for the library, which runs it.
 *
 * Every field ends in a zero byte. A question is four: c for code or d for data, the module, its
 * build id, and the offset. An answer is a count, then that many of function, file and line;
 * or a question mark if the module cannot be read. */
#include "tools/houki/message.h"
#include "tools/houki/report/symbols/symbolizer.h"
#include "tools/houki/subcommand.h"

#include <stdio.h>
#include <stdlib.h>

enum { KIND, MODULE, BUILD_ID, OFFSET, FIELDS };

static void answer(struct places places)
{
    printf("%zu%c", places.count, 0);
    for (const struct place *place = places.items; place < places.items + places.count; place++) {
        printf("%s%c%s%c", place->function ? place->function : "", 0,
               place->file ? place->file : "", 0);
        if (place->line) printf("%u", place->line);
        putchar(0);
    }
    places_free(places);
}

static int symbolize(char **arguments)
{
    (void)arguments;
    char *fields[FIELDS] = {0};
    size_t sizes[FIELDS] = {0};
    for (int next = 0; getdelim(&fields[next], &sizes[next], 0, stdin) > 0;
         next = (next + 1) % FIELDS) {
        if (next != OFFSET) continue;
        struct address address = {fields[MODULE], fields[BUILD_ID],
                                  strtoull(fields[OFFSET], NULL, 10)};
        if (!symbolize_can_read(address))
            printf("?%c", 0);
        else
            answer(*fields[KIND] == 'd' ? symbolize_data(address) : symbolize_code(address));
    }
    message_exit_after_output();
}

const struct subcommand symbolize_subcommand = {.name = "symbolize", .main = symbolize};
