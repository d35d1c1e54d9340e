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
 * nothing after a question mark. It gets the alias for the function, as its patterns expect.
 *
 * With the argument "paths", it names a whole report instead. First come the modules to read from
 * descriptors, three fields each: the descriptor's number or 0, the module and its build id. Then
 * come an empty field and the report's JSON. The answer is the report, on one line. */
#include "tools/houki/message.h"
#include "tools/houki/report/formats/formats.h"
#include "tools/houki/report/input/parser.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/naming.h"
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

static void adopt_modules(void)
{
    char *fields[3] = {0};
    size_t sizes[3] = {0};
    for (int next = 0; getdelim(&fields[next], &sizes[next], 0, stdin) > 0 && *fields[0];
         next = (next + 1) % 3)
        if (next == 2)
            symbolize_adopt(
                (struct address){fields[1], fields[2], 0, (uint16_t)strtoul(fields[0], NULL, 10)});
    for (int i = 0; i < 3; i++) free(fields[i]);
}

static struct document *read_report(void)
{
    char *text = NULL, *problem;
    size_t size = 0;
    ssize_t length = getdelim(&text, &size, 0, stdin);
    if (length <= 0) message_exit(STATUS_REFUSED, "expected a report on standard input");
    json_error_t error;
    json_t *json = parser_parse(text, strnlen(text, length), &error);
    free(text);
    if (!json) message_exit(STATUS_REFUSED, "not valid JSON: %s", error.text);
    struct document *document = document_from_json(json, &problem);
    if (!document) message_exit(STATUS_REFUSED, "%s", problem);
    return document;
}

static _Noreturn void name_report(void)
{
    memory_check_json();
    adopt_modules();
    struct document *report = read_report();
    naming_fill_in(report);
    format_json(stdout, report);
    message_exit_after_output();
}

static int symbolize(char **arguments)
{
    if (*arguments && strcmp(*arguments, "paths") == 0) name_report();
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
