#include "tools/houki/report/input/reader.h"

#include "tools/houki/report/input/parser.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_ERRORS = 10 };

/* How the library starts every document. A string cannot hold this: its quotes would be escaped. */
static const char opening[] = "{\"version\"";
static const char byte_order_mark[] = "\xEF\xBB\xBF";

struct reader reader_on(int descriptor, const char *name)
{
    return (struct reader){
        .name = name, .source = {.descriptor = descriptor}, .most_bytes = READER_MOST_BYTES};
}

void reader_free(struct reader *reader)
{
    source_free(&reader->source);
}

static bool starts_with(struct source *source, const char *prefix)
{
    size_t length = strlen(prefix);
    while (source->length < length)
        if (!source_fill(source)) return false;
    return memcmp(source->text, prefix, length) == 0;
}

/* `lines_in` counts from the start of the current document. Frees the problem. */
static void refuse(struct reader *reader, size_t lines_in, char *problem)
{
    print_problem("%s:%zu: %s", reader->name, reader->source.line + lines_in + 1, problem);
    free(problem);
    reader->errors++;
    reader->stopped = true;
}

static void pass_over(struct reader *reader, size_t lines_in, char *problem)
{
    refuse(reader, lines_in, problem);
    if (reader->errors == MOST_ERRORS || !starts_with(&reader->source, opening)) return;
    source_consume(&reader->source, 1);
    reader->brackets = (struct brackets){0};
    reader->stopped = false;
    reader->seeking = true;
}

static bool seek_opening(struct source *source)
{
    size_t length = strlen(opening);
    do {
        const char *found = memmem(source->text, source->length, opening, length);
        if (found) {
            source_consume(source, found - source->text);
            return true;
        }
        if (source->length > length) source_consume(source, source->length - length);
    } while (source_fill(source));
    return false;
}

/* Files that were joined have byte-order marks between their documents too. */
static bool skip_blanks(struct source *source)
{
    while (source->length || source_fill(source)) {
        if (!source->length) continue;
        if (*source->text && strchr(" \t\r\n", *source->text))
            source_consume(source, 1);
        else if (*source->text == *byte_order_mark && starts_with(source, byte_order_mark))
            source_consume(source, strlen(byte_order_mark));
        else
            return true;
    }
    return false;
}

static const char *advice_for(struct source *source)
{
    if (starts_with(source, "houki:"))
        return "this is Houki's text; a destination whose name ends in .json or .jsonl gets JSON";
    if (*source->text == '[') return "expected one JSON object after another, not an array";
    return "expected a JSON object";
}

static bool find_start(struct reader *reader)
{
    struct source *source = &reader->source;
    if (reader->brackets.depth) return true;
    if (reader->seeking && !seek_opening(source)) return false;
    reader->seeking = false;
    if (!skip_blanks(source)) return false;
    if (*source->text == '{') return true;
    refuse(reader, 0, memory_format("not a report or statistics: %s", advice_for(source)));
    return false;
}

/* True when the document's end has been found. */
static bool find_end(struct reader *reader)
{
    struct source *source = &reader->source;
    struct brackets *brackets = &reader->brackets;
    for (;;) {
        enum bracket found = brackets_next(brackets, source->text, source->length);
        if (brackets->at > reader->most_bytes) {
            refuse(reader, 0,
                   memory_format("the document is over the limit of %zu MiB",
                                 reader->most_bytes >> 20));
            return false;
        }
        if (brackets->depth > READER_MOST_DEPTH) {
            pass_over(reader, 0,
                      memory_format("the document nests deeper than the limit of %d levels",
                                    READER_MOST_DEPTH));
            return false;
        }
        if (found == BRACKET_CLOSE && !brackets->depth) return true;
        if (found == BRACKET_DAMAGE || (found == BRACKET_NONE && !source_fill(source))) {
            if (found == BRACKET_NONE && (reader->growing || source->error)) return false;
            pass_over(reader, 0, memory_copy("the document that starts here is truncated"));
            return false;
        }
    }
}

static struct document *parse(struct reader *reader)
{
    size_t length = reader->brackets.at;
    json_error_t error;
    json_t *json = parser_parse(reader->source.text, length, &error);
    if (!json) {
        pass_over(reader, error.line > 0 ? error.line - 1 : 0,
                  memory_format("not valid JSON: %s", error.text));
        return NULL;
    }
    char *problem;
    struct document *document = NULL;
    if (reader->take_note && json_object_get(json, "note")) {
        reader->take_note(json);
        json_decref(json);
    } else if (!(document = document_from_json(json, &problem))) {
        refuse(reader, 0, problem);
        return NULL;
    }
    source_consume(&reader->source, length);
    reader->brackets = (struct brackets){0};
    reader->documents += document != NULL;
    return document;
}

struct document *reader_next(struct reader *reader)
{
    while (!reader->stopped && find_start(reader)) {
        bool is_whole = find_end(reader);
        struct document *document = is_whole ? parse(reader) : NULL;
        if (document) return document;
        if (!is_whole && !reader->seeking) break;
    }
    if (reader->source.error && !reader->stopped)
        refuse(reader, 0, memory_format("cannot read: %s", strerror(reader->source.error)));
    return NULL;
}
