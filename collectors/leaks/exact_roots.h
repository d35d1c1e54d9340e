/* The roots as a leak check sees them: those of a collection, less what is dead but would be too
 * risky to leave out of one. With the world stopped, inside memory_view_run. */
#pragma once
#include "collectors/mark/memory_view.h"

/* Drops the frames of Houki and libc from the top of the calling thread's stack. They are those of
 * exit, and their unwritten words are stale. Call once in a stop. A thread that a signal has
 * stopped keeps them all. */
void exact_roots_skip_own_frames(void);

enum obstacle exact_roots_visit(struct memory_view *view, root_visitor *visit, void *context);
