/* Without stacks, a report pools the small holders of each size into one entry, and what is small
 * depends on the whole heap. So as a heap grows, entries go and the pool gains their blocks, though
 * nothing has happened to them; and the reverse as it shrinks. */
#pragma once
#include "tools/houki/report/diff/pairing.h"

/* Counts such entries as a part of the one whose change they explain. Reorders the changes. */
void pooling_cancel(struct changes *changes, const struct amount totals[SIDES]);
