#include "tools/houki/report/input/source.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/unicode.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CHUNK = 64 << 10 };

/* JSON starts with ASCII, so UTF-16 shows even without a byte-order mark. */
static enum encoding encoding_of(const unsigned char *start)
{
    if ((start[0] == 0xFF && start[1] == 0xFE) || (start[0] && !start[1]))
        return ENCODING_UTF16_LITTLE;
    if ((start[0] == 0xFE && start[1] == 0xFF) || (!start[0] && start[1]))
        return ENCODING_UTF16_BIG;
    return ENCODING_UTF8;
}

static char *room_for(struct source *source, size_t more)
{
    size_t consumed = source->buffer ? source->text - source->buffer : 0;
    if (consumed + source->length + more > source->capacity) {
        if (consumed) memmove(source->buffer, source->text, source->length);
        consumed = 0;
        if (2 * source->length + more > source->capacity) {
            source->capacity = 2 * source->length + more;
            source->buffer = memory_checked(realloc(source->buffer, source->capacity));
        }
        source->text = source->buffer;
    }
    return source->buffer + consumed + source->length;
}

static uint32_t unit_at(const struct source *source, const unsigned char *bytes)
{
    return source->encoding == ENCODING_UTF16_BIG ? bytes[0] << 8 | bytes[1]
                                                  : bytes[1] << 8 | bytes[0];
}

/* Returns how many bytes made whole characters. */
static size_t append_utf16(struct source *source, const unsigned char *bytes, size_t count)
{
    char *start = room_for(source, 2 * count), *end = start;
    size_t at = 0;
    for (; at + 2 <= count; at += 2) {
        uint32_t code = unit_at(source, bytes + at);
        if ((code & 0xFC00) == 0xD800) {
            if (at + 4 > count) break;
            uint32_t low = unit_at(source, bytes + at + 2);
            if ((low & 0xFC00) == 0xDC00) {
                code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
                at += 2;
            }
        }
        end += unicode_encode(code >= 0xD800 && code < 0xE000 ? UNICODE_REPLACEMENT : code, end);
    }
    source->length += end - start;
    return at;
}

static size_t append_unchanged(struct source *source, const unsigned char *bytes, size_t count)
{
    memcpy(room_for(source, count), bytes, count);
    source->length += count;
    return count;
}

bool source_fill(struct source *source)
{
    unsigned char bytes[CHUNK];
    size_t count = source->held_count;
    memcpy(bytes, source->held, count);
    ssize_t got = TEMP_FAILURE_RETRY(read(source->descriptor, bytes + count, CHUNK - count));
    if (got < 0) source->error = errno;
    if (got < 0 || count + got == 0) return false;
    count += got;

    if (!source->encoding && count >= 2) source->encoding = encoding_of(bytes);
    size_t used = 0;
    if (!got || source->encoding == ENCODING_UTF8)
        used = append_unchanged(source, bytes, count);
    else if (source->encoding)
        used = append_utf16(source, bytes, count);
    source->held_count = count - used;
    memcpy(source->held, bytes + used, source->held_count);
    return true;
}

void source_consume(struct source *source, size_t length)
{
    if (!length) return;
    const char *end = source->text + length;
    for (const char *at = source->text; (at = memchr(at, '\n', end - at)); at++) source->line++;
    source->text = end;
    source->length -= length;
}

void source_free(struct source *source)
{
    free(source->buffer);
}
