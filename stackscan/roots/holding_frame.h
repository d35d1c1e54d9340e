/* Naming a root on a stack by its frame, for reports. With the world stopped. */
#pragma once
#include "stackscan/frames/unwinder.h"
#include "stackscan/roots/roots.h"

/* The frame that a word of a thread's stack or registers belongs to. A register's value may have
 * been saved by any deeper frame, so where it lies does not tell. False if there is no such frame.
 */
bool holding_frame_find(const struct root *root, const uintptr_t *word,
                        struct unwound_frame *holder);
