/* Starting up. */
#pragma once
#include "collectors/heap/span.h"

extern bool lifecycle_has_started HIDDEN;
void lifecycle_start_now(void);

/* The loader and other libraries allocate before Houki's constructor runs, so every slow path
 * calls this. The first call comes before there is a second thread: making one allocates. */
static inline void lifecycle_start(void)
{
    if (unlikely(!lifecycle_has_started)) lifecycle_start_now();
}
