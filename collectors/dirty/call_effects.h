/* What each system call may write, so that the mprotect tracker can open that first.
 * Call with every signal blocked. It leaves vector registers alone. */
#pragma once
#include <stdbool.h>

/* Pins the parts of the heap that the call may write. False for a call that is not understood, or
 * that must not be made while the heap is protected. */
bool call_effects_allow(long number, const long *arguments);

/* Whether it changes how a part of the heap is mapped. */
bool call_effects_remap_heap(long number, const long *arguments);
