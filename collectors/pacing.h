/* Keeps a cycle that runs beside the program ahead of its allocation. The marking should be as far
 * along as the heap is along its runway. Any thread may ask. */
#pragma once
#include "collectors/cycle.h"

enum { PACING_STEP = 64 << 10 };

/* These two inside world_enter: as a cycle starts, and after each of its steps. */
void pacing_begin(void);
void pacing_note_progress(const struct cycle *cycle);

/* Asks for attention again after another step's worth of growth. */
void pacing_postpone(void);

bool pacing_is_behind(void);

/* Whether the cycle is doing something other than marking, which cannot be measured out. */
bool pacing_is_between_marking(void);
