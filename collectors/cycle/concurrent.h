/* Marking while the program runs, as steps of about half a millisecond. For use inside world_enter.
 */
#pragma once
#include "collectors/cycle/cycle.h"

bool concurrent_step(struct cycle *cycle);
