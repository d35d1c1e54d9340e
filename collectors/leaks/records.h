/* For each block, where it was allocated and how many bytes were asked for. Like the rest of the
 * object table, the records lie beside the heap, out of reach of a buffer overflow. */
#pragma once
#include "collectors/heap/span.h"

struct block_record {
    uint32_t trace;
    size_t size;
    bool is_left_out; /* of reports: it is in quarantine, or from before this process was forked */
};

/* For a block that the caller holds. Inside a critical section. */
void records_write(const void *block, uint32_t trace, size_t size);

/* For an allocated slot. One without a record has trace 0 and its usable size. */
struct block_record records_read(struct slot slot);

/* For an address in a slot: whether it is in the bytes that were asked for, or just after them, of
 * a block that was not freed. */
bool records_cover(uintptr_t address);

/* Whether this process has allocated anything itself. */
bool records_has_any(void);

void records_after_fork_in_child(void);
