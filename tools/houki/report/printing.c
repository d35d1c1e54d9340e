#include "tools/houki/report/printing.h"

#include "tools/houki/report/unicode.h"

#include <inttypes.h>
#include <string.h>

void print_escaped(FILE *stream, const char *text, const char *also)
{
    for (const char *end = text + strlen(text); text < end;) {
        struct character next = unicode_decode(text, end - text);
        bool is_control = next.code < ' ' || (next.code >= 0x7F && next.code < 0xA0);
        if (next.length && !is_control && !strchr(also, *text))
            text += fwrite(text, 1, next.length, stream) ? next.length : strlen(text);
        else
            fprintf(stream, "\\x%02x", (unsigned char)*text++);
    }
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
