/* Naming a root on a stack by its frame, for reports. With the world stopped, after mappings_read.
 */
#pragma once
#include "stackscan/frames/unwinder.h"
#include "stackscan/roots/roots.h"

/* Where a word is, in the terms in which debug information places a variable. */
struct place_in_frame {
    bool is_in_memory; /* of that frame; then the next three are its distances from these */
    int64_t from_frame_address, from_stack_pointer, from_base_pointer;
    uint32_t registers; /* a bit for each that has the word's value, by its number in DWARF */
};

/* The frame that a word of a thread's stack or registers belongs to. A register's value may have
 * been saved by any deeper frame, so where it lies does not tell. False if there is no such frame.
 */
bool holding_frame_find(const struct root *root, const uintptr_t *word,
                        struct unwound_frame *holder, struct place_in_frame *place);
