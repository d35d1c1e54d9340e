/* What a read, write or connection would wait for, going by its arguments and its descriptor.
 * Everything here is safe in a signal handler, and leaves vector registers alone. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Where a call's data is. All but getrandom take a descriptor. */
enum shape { NO_DATA, BUFFER, VECTOR, MESSAGE, MESSAGES, FROM_FILE, FROM_PIPE, RANDOM };

struct transfer {
    short number;
    short event; /* that the call waits for */
    unsigned char shape;
    unsigned char flags; /* the argument that has MSG_ flags, or 0 */
};

/* NULL for a call that is no transfer. */
const struct transfer *transfer_of(long number, const long *arguments);

/* The one that the call waits for. */
int transfer_descriptor(const struct transfer *transfer, const long *arguments);
int transfer_flags(const struct transfer *transfer, const long *arguments);

/* How much the call, left alone, would move before it returns: SIZE_MAX for all that it was asked
 * to, and 0 if anything will do. */
size_t transfer_least(const struct transfer *transfer, const long *arguments);

/* For a read from a terminal that does not go by lines; otherwise all zero. */
struct terminal_rules {
    size_t least_bytes;
    uint64_t timeout; /* for the first byte if no number of them is wanted, or else between two */
};

struct terminal_rules transfer_terminal_rules(long number, int descriptor);

/* As their namesakes in waits.h; false for calls that are not transfers. */
bool transfer_has_hidden_timer(long number, const long *arguments);
bool transfer_is_interruptible(long number, const long *arguments);

bool transfer_open_can_block(int folder, const char *path);
bool transfer_queue_would_wait(int queue, short event);
int transfer_socket_option(int descriptor, int option);
