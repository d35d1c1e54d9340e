/* Which entry of the new file is which of the old. Each function runs its rounds from the surest
 * to the most tolerant, on entries whose addresses, or whose size and path, have no equal. */
#pragma once
#include "tools/houki/report/diff/pairing.h"

/* `is_same_process` vouches for modules that have no build id. Returns the name of a module that
 * has been rebuilt and whose frames have no names, or NULL. */
const char *matching_by_stacks(struct pairing *pairing, bool is_same_process);

void matching_by_holders(struct pairing *pairing);
