/* Walks a thread's frames as unwinder.h does, in a process that has not loaded libunwind. It stops
 * at the first frame that frame_rules_x86_64.h does not understand. */
#pragma once
#include "stackscan/frames/unwinder.h"

/* The registers of struct unwound_frame, by their numbers in DWARF. */
static const uint8_t preserved_register_numbers[PRESERVED_REGISTERS] = {3, 6, 12, 13, 14, 15};
enum { PRESERVED_BASE_POINTER = 1 };

void plain_walk(const ucontext_t *context, uintptr_t stack_end,
                bool (*visit)(const struct unwound_frame *frame, void *argument), void *argument);
