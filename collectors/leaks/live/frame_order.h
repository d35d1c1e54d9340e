/* Puts the pointers on threads' stacks in order of frames, the outermost first, and registers last.
 * An outer frame is more likely an owner, and an inner one to have a stale word. With the world
 * stopped, inside memory_view_run. */
#pragma once
#include "collectors/leaks/live/holders.h"

struct thread_pointer {
    uintptr_t address;
    struct root_word word;
    bool begins_frame;
};

/* In the order in which roots are visited. False without memory. */
bool frame_order_add(uintptr_t address, struct root_word word);

/* Takes the next frame's pointers, which are valid until the next call. 0 at the end. */
size_t frame_order_take(const struct thread_pointer **pointers);

void frame_order_clear(void);
