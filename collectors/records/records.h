/* For each block, where it was allocated and how many bytes were asked for. Like the rest of the
 * object table, the records lie beside the heap, out of reach of a buffer overflow. */
#pragma once
#include "collectors/heap/span.h"
#include "stackscan/linux/region.h"

struct block_record {
    uint32_t trace;
    size_t size;
    bool is_left_out; /* of reports: it is in quarantine, or from before this process was forked */
};

struct record {
    uint32_t trace;
    uint32_t slack : 18; /* the slot's size less the block's */
    uint32_t generation : 14;
};

/* The records of the span that starts at a unit. They stay when the span goes, until one of another
 * size class starts there, so that the heap need not know about them. */
struct sheet {
    struct record *records;
    _Atomic size_t slot_size; /* that they were made for */
    uint8_t size_class;       /* likewise */
    struct record large;
    size_t large_size;
};

extern struct record_table {
    struct region sheets;
    _Atomic size_t sheet_count;
    unsigned generation; /* of forks; it is never 0, which an unwritten record has */
    bool has_any;
    bool are_by_size; /* see records_write_by_size */
} records HIDDEN;

/* Where the records of a small span are, or NULL if records_write has to see to that first. */
static inline struct record *records_of(uint32_t first_unit, size_t slot_size)
{
    if (unlikely(first_unit >= records.sheet_count)) return NULL;
    const struct sheet *sheet = (const struct sheet *)records.sheets.base + first_unit;
    return likely(sheet->slot_size == slot_size && records.has_any) ? sheet->records : NULL;
}

/* For a block that the caller holds. Inside a critical section. */
void records_write(const void *block, uint32_t trace, size_t size);

/* In a snapshot's child, of a process that records no stacks: gives each block a trace whose one
 * frame is the block's usable size, rounded up. */
void records_write_by_size(void);

/* For an allocated slot. One without a record has trace 0 and its usable size. */
struct block_record records_read(struct slot slot);

/* For an address in a slot: whether it is in the bytes that were asked for, or just after them, of
 * a block that was not freed. */
bool records_cover(uintptr_t address);

/* Whether this process has allocated anything itself. */
bool records_has_any(void);

void records_after_fork_in_child(void);
