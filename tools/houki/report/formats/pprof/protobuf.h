/* As much of the wire format of protocol buffers as a profile needs. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* Starts as zeros. */
struct encoded {
    unsigned char *bytes;
    size_t length, capacity;
};

/* A number with no field: an element of a packed list. A negative one is cast. */
void protobuf_add_element(struct encoded *list, uint64_t number);

/* Zero is left out, as it is what a missing field means. */
void protobuf_add_number(struct encoded *message, unsigned field, uint64_t number);

void protobuf_add_text(struct encoded *message, unsigned field, const char *text);

/* Adds a message or a packed list, and frees it. */
void protobuf_add_part(struct encoded *message, unsigned field, struct encoded part);
