/* For an array that counts from one, a compiler may keep only the address of element zero, which
 * lies before the block. So where it keeps such values, a word also counts as the address of the
 * next element. For use in a survey. */
#pragma once
#include "collectors/survey.h"

/* Does nothing unless the root is a thread's registers or stack. */
void one_based_scan_root(struct marker *marker, const struct root *root);

/* Stacks from malloc, which are not roots. */
void one_based_scan_heap_stacks(struct survey *survey, struct marker *marker);
