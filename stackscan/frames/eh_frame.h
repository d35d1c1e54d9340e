/* Reads the row of a module's .eh_frame table that applies to one instruction, following the DWARF
 * standard and the Linux Standard Base. It takes no lock and no memory, so it is safe in a signal
 * handler. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { EH_WATCHED = 2 };

enum eh_how { EH_UNCHANGED, EH_UNDEFINED, EH_OFFSET, EH_EXPRESSION, EH_OTHER };

struct eh_location {
    enum eh_how how;
    int64_t offset;
    const uint8_t *expression; /* its length comes first */
};

struct eh_row {
    uint64_t watched[EH_WATCHED]; /* the DWARF registers to follow; set by the caller */
    struct eh_location saved[EH_WATCHED];
    struct eh_location frame; /* the canonical frame address */
    uint64_t frame_register;
    bool is_signal_frame;
};

enum eh_result { EH_FOUND, EH_ABSENT, EH_NOT_UNDERSTOOD };

enum eh_result eh_frame_find_row(uintptr_t address, struct eh_row *row);

/* A module's functions in order of address, as offsets from `base`. Empty if it has no index. */
struct eh_index {
    const uint8_t *base;
    const struct eh_index_entry {
        int32_t function, description;
    } * entries;
    size_t count;
};

struct eh_index eh_frame_index(uintptr_t address);
