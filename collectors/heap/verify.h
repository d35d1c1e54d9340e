/* Checks of the whole heap, which abort with a message on damage. With the world stopped.
 * They are weak: only the tests and their build of the library link them in. They are hidden, or
 * the loader would fill them in with any functions of the program's that have these names. */
#pragma once
#include "collectors/heap/central.h"

/* The object table, the lists and the counts agree. No sweep may be under way. */
__attribute__((weak, visibility("hidden"))) void verify_heap(struct heap_locked locked);

/* No marked block points to an allocated block that is unmarked. */
__attribute__((weak, visibility("hidden"))) void verify_marks(struct heap_locked locked);
