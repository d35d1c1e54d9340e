#include "tools/houki/report/formats/pprof/protobuf.h"

#include "tools/houki/report/memory.h"

#include <stdlib.h>
#include <string.h>

enum wire_type { VARINT = 0, LENGTH_FIRST = 2 };

static void add_bytes(struct encoded *message, const void *bytes, size_t length)
{
    if (!length) return;
    if (!message->bytes || length > message->capacity - message->length) {
        message->capacity = 2 * (message->length + length) + 32;
        message->bytes = memory_checked(realloc(message->bytes, message->capacity));
    }
    memcpy(message->bytes + message->length, bytes, length);
    message->length += length;
}

/* Seven bits a byte, the lowest first. The top bit says that more follow. */
void protobuf_add_element(struct encoded *list, uint64_t number)
{
    unsigned char bytes[10];
    size_t length = 0;
    for (; number >= 0x80; number >>= 7) bytes[length++] = number | 0x80;
    bytes[length++] = number;
    add_bytes(list, bytes, length);
}

static void add_field(struct encoded *message, unsigned field, enum wire_type type, uint64_t number)
{
    protobuf_add_element(message, field << 3 | type);
    protobuf_add_element(message, number);
}

void protobuf_add_number(struct encoded *message, unsigned field, uint64_t number)
{
    if (number) add_field(message, field, VARINT, number);
}

void protobuf_add_text(struct encoded *message, unsigned field, const char *text)
{
    add_field(message, field, LENGTH_FIRST, strlen(text));
    add_bytes(message, text, strlen(text));
}

void protobuf_add_part(struct encoded *message, unsigned field, struct encoded part)
{
    add_field(message, field, LENGTH_FIRST, part.length);
    add_bytes(message, part.bytes, part.length);
    free(part.bytes);
}
