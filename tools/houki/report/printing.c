#include "tools/houki/report/printing.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/unicode.h"

#include <inttypes.h>
#include <string.h>

/* The length of the start of `text` that needs no escapes. */
static size_t plain_length(const char *text, const char *also)
{
    const char *at = text;
    while (*at && !strchr(also, *at)) {
        struct character next = unicode_decode(at, strnlen(at, UNICODE_LONGEST));
        if (!character_is_printable(next)) break;
        at += next.length;
    }
    return at - text;
}

void print_escaped(FILE *stream, const char *text, const char *also)
{
    while (*text) {
        size_t length = plain_length(text, also);
        fwrite(text, 1, length, stream);
        text += length;
        if (*text) fprintf(stream, "\\x%02x", (unsigned char)*text++);
    }
}

void print_quoted(FILE *stream, const char *word)
{
    if (*word && !word[plain_length(word, " !\"#$&'()*;<>?[\\]^`{|}~")]) {
        fputs(word, stream);
    } else if (word[plain_length(word, "")]) {
        fputs("$'", stream);
        print_escaped(stream, word, "'\\");
        fputc('\'', stream);
    } else {
        fputc('\'', stream);
        for (; *word; word++) *word == '\'' ? fputs("'\\''", stream) : fputc(*word, stream);
        fputc('\'', stream);
    }
}

FILE *capture_open(struct capture *capture)
{
    return capture->stream = memory_checked(open_memstream(&capture->text, &capture->length));
}

char *capture_close(struct capture *capture)
{
    return memory_checked(fclose(capture->stream) ? NULL : capture->text);
}

char *printed(void (*print)(FILE *stream, const json_t *json), const json_t *json)
{
    struct capture capture;
    print(capture_open(&capture), json);
    return capture_close(&capture);
}

void print_count(FILE *stream, uint64_t count, const char *noun)
{
    uint64_t scale = 1;
    while (count / scale >= 1000) scale *= 1000;
    fprintf(stream, "%" PRIu64, count / scale);
    while (scale /= 1000) fprintf(stream, ",%03" PRIu64, count / scale % 1000);
    fprintf(stream, " %s%s", noun, count == 1 ? "" : "s");
}

void print_bytes(FILE *stream, uint64_t bytes)
{
    print_count(stream, bytes, "byte");
}

void print_amount(FILE *stream, uint64_t bytes, uint64_t blocks)
{
    print_bytes(stream, bytes);
    fputs(" in ", stream);
    print_count(stream, blocks, "block");
}
