#include "tools/houki/report/unicode.h"

#include "tools/houki/report/memory.h"

#include <stdlib.h>
#include <string.h>

struct character unicode_decode(const char *bytes, size_t available)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const struct character invalid = {UNICODE_REPLACEMENT, 0};
    unsigned char first = *bytes;
    if (first < 0x80) return (struct character){first, 1};
    size_t length = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : 2;
    if (first < 0xC0 || first > 0xF4 || length > available) return invalid;

    uint32_t code = first & 0x7F >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) return invalid;
        code = code << 6 | (bytes[i] & 0x3F);
    }
    if (code < smallest[length] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
        return invalid;
    return (struct character){code, length};
}

bool character_is_printable(struct character next)
{
    uint32_t code = next.code;
    bool is_control = code < ' ' || (code >= 0x7F && code < 0xA0);
    bool moves_text = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    return next.length && !is_control && !moves_text && code != 0xFFFE && code != 0xFFFF;
}

size_t unicode_encode(uint32_t code, char *bytes)
{
    static const unsigned char lead[] = {0, 0, 0xC0, 0xE0, 0xF0};
    size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    for (size_t i = length - 1; i > 0; i--, code >>= 6) bytes[i] = (char)(0x80 | (code & 0x3F));
    bytes[0] = (char)(lead[length] | code);
    return length;
}

static size_t valid_prefix(const char *bytes, size_t length)
{
    size_t at = 0;
    while (at < length) {
        size_t step = bytes[at] & 0x80 ? unicode_decode(bytes + at, length - at).length : 1;
        if (!step) break;
        at += step;
    }
    return at;
}

char *unicode_repair(const char *bytes, size_t *length)
{
    if (valid_prefix(bytes, *length) == *length) return NULL;
    char *repaired = memory_array(*length + 1, UNICODE_LONGEST), *end = repaired;
    for (size_t at = 0; at < *length; at++) {
        size_t valid = valid_prefix(bytes + at, *length - at);
        end = mempcpy(end, bytes + at, valid);
        at += valid;
        if (at < *length) end += unicode_encode(UNICODE_REPLACEMENT, end);
    }
    *length = end - repaired;
    return repaired;
}

json_t *unicode_to_json(const char *text)
{
    size_t length = strlen(text);
    char *repaired = unicode_repair(text, &length);
    json_t *json = json_stringn(repaired ? repaired : text, length);
    free(repaired);
    return json;
}
