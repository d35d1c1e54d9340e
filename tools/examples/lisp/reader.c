#include "tools/examples/lisp/reader.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct reader reader_open(const char *path)
{
    FILE *file = fopen(path, "r");
    char *text = NULL;
    ssize_t size = file ? getdelim(&text, &(size_t){0}, '\0', file) : -1;
    if (size < 0 && (!file || !feof(file))) fail("cannot read %s: %s", path, strerror(errno));
    fclose(file);
    if (size <= 0) return (struct reader){path, "", 1};
    if (!text[size - 1]) fail("%s has a null byte: expected text in UTF-8", path);
    const char *mark = "\xef\xbb\xbf";
    return (struct reader){path, text + (strncmp(text, mark, strlen(mark)) ? 0 : strlen(mark)), 1};
}

static _Noreturn void reject(const struct reader *reader, int line, const char *reason)
{
    fail("%s:%d: syntax error: %s", reader->path, line, reason);
}

/* Returns the next character that means something, or 0. */
static char peek(struct reader *reader)
{
    for (;; reader->at++) {
        if (*reader->at == ';') reader->at += strcspn(reader->at, "\r\n");
        if (!isspace((unsigned char)*reader->at)) return *reader->at;
        reader->line += *reader->at == '\n' || (*reader->at == '\r' && reader->at[1] != '\n');
    }
}

static size_t token_length(const char *at)
{
    return strcspn(at, " \t\r\n\f\v()';\"");
}

static bool token_is(const char *at, const char *word)
{
    return token_length(at) == strlen(word) && !strncmp(at, word, strlen(word));
}

static value read_atom(struct reader *reader)
{
    const char *start = reader->at;
    size_t length = token_length(start);
    reader->at += length;
    if (token_is(start, "#t") || token_is(start, "#true")) return true_value;
    if (token_is(start, "#f") || token_is(start, "#false")) return false_value;
    if (*start == '#') reject(reader, reader->line, "only #t and #f may start with #");
    if (token_is(start, ".")) reject(reader, reader->line, "a dot is out of place");

    char *end;
    long long integer = strtoll(start, &end, 10);
    if (end != reader->at) return symbol_named(start, length);
    if (integer < HOUKI_INTEGER_MIN || integer > HOUKI_INTEGER_MAX)
        reject(reader, reader->line, "an integer has more than 63 bits");
    return houki_from_integer(integer);
}

/* NOLINTBEGIN(misc-no-recursion) */
static value read_datum(struct reader *reader);

static value read_list(struct reader *reader)
{
    int first_line = reader->line;
    value before = cons(NULL, NULL), last = before;
    for (reader->at++; peek(reader) != ')'; last = cdr(last)) {
        if (!peek(reader)) reject(reader, first_line, "this ( is never closed");
        if (last != before && token_is(reader->at, ".")) {
            reader->at++;
            houki_set(heap, last, 1, read_datum(reader));
            if (peek(reader) != ')')
                reject(reader, reader->line, "expected ) after the datum that follows a dot");
            break;
        }
        houki_set(heap, last, 1, cons(read_datum(reader), NULL));
    }
    reader->at++;
    return cdr(before);
}

static value read_datum(struct reader *reader)
{
    check_stack();
    switch (peek(reader)) {
    case '(': return read_list(reader);
    case ')': reject(reader, reader->line, "unexpected )");
    case '"': reject(reader, reader->line, "there are no strings");
    case '\0': reject(reader, reader->line, "unexpected end of file");
    case '\'':
        reader->at++;
        return cons(symbol_named("quote", strlen("quote")), cons(read_datum(reader), NULL));
    default: return read_atom(reader);
    }
}
/* NOLINTEND(misc-no-recursion) */

bool reader_next(struct reader *reader, value *datum)
{
    if (!peek(reader)) return false;
    *datum = read_datum(reader);
    return true;
}
