/* Keeps a cycle that runs beside the program ahead of its allocation. The marking should be as far
 * along as the heap is along its runway. Any thread may ask. */
#pragma once
#include "collectors/cycle/cycle.h"

/* These two inside world_enter: as a cycle starts, and after each of its steps. */
void pacing_begin(const struct cycle *cycle);
void pacing_note_progress(const struct cycle *cycle);

/* Asks for attention again after 64 KiB of growth; or, past the runway, at every chance. */
void pacing_postpone(void);

bool pacing_is_behind(void);

/* Whether the cycle must end before `size` more bytes are allocated, for the cgroup's sake. */
bool pacing_is_out_of_room(size_t size);

/* The most that a thread should take before it allocates `size` bytes. */
unsigned pacing_steps(size_t size);

/* Whether the cycle is doing something other than marking, which cannot be measured out. */
bool pacing_is_between_marking(void);

/* Whether a snapshot's child holds the cycle up: by marking, or by not having ended although the
 * next cycle is overdue. */
bool pacing_awaits_child(void);
