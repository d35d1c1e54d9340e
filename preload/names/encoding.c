#include "preload/names/encoding.h"

enum { BYTE_ORDER_MARK = 0xfeff, REPLACEMENT = 0xfffd, HIGH_HALF = 0xd800, LOW_HALF = 0xdc00 };

struct encoding {
    size_t width;
    bool is_big_endian;
};

static uint32_t read_unit(const char *bytes, struct encoding encoding)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.width; i++)
        unit =
            unit << 8 | (unsigned char)bytes[encoding.is_big_endian ? i : encoding.width - 1 - i];
    return unit;
}

static struct encoding detect(const char *bytes, size_t size)
{
    static const struct encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        uint32_t first = size < wide[i].width ? 0 : read_unit(bytes, wide[i]);
        if (first == BYTE_ORDER_MARK || (first && first < 0x80)) return wide[i];
    }
    return (struct encoding){1, false};
}

static void append_character(struct text *text, uint32_t character)
{
    if (character > 0x10ffff || (character & ~0x7ffU) == HIGH_HALF) character = REPLACEMENT;
    int tail = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
    text_format(text, "%c", (int)((tail ? 0xff80U >> tail : 0) | character >> 6 * tail));
    while (tail--) text_format(text, "%c", (int)(0x80 | (character >> 6 * tail & 0x3f)));
}

void encoding_append_as_utf8(struct text *text, const char *bytes, size_t size)
{
    struct encoding encoding = detect(bytes, size);
    if (encoding.width == 1) {
        text_append(text, bytes, size);
        return;
    }
    for (size_t at = 0; at + encoding.width <= size; at += encoding.width) {
        uint32_t unit = read_unit(bytes + at, encoding);
        uint32_t next =
            at + 2 * encoding.width <= size ? read_unit(bytes + at + encoding.width, encoding) : 0;
        if ((unit & ~0x3ffU) == HIGH_HALF && (next & ~0x3ffU) == LOW_HALF) {
            unit = 0x10000 + ((unit - HIGH_HALF) << 10 | (next - LOW_HALF));
            at += encoding.width;
        }
        append_character(text, unit);
    }
}
