/* Tells growth that is like what a fruitless collection has just found alive from growth that is
 * not. A program that goes on loading its data keeps to the same sizes of blocks, and a leak that
 * begins afterwards mostly has others. For use inside world_enter. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* The sizes that have grown much since the call before are familiar, until garbage is found. */
void novelty_note_collection(bool has_found_garbage);

/* By how many bytes the other sizes have grown since. */
size_t novelty_bytes(void);
