/* Possible leaks: blocks that are held, but in a way that is more often a mistake than not. They go
 * to the `possible` amounts of the ledger's tallies. With the world stopped, inside
 * memory_view_run. */
#pragma once
#include "collectors/mark/marker.h"

/* Call after marker_begin. The marker then follows only pointers into the bytes that were asked
 * for, and those that are just past a block's end are put off. */
void possible_put_off_end_pointers(struct marker *marker);

/* Once that marking is complete, follows those too. Each block that only such a pointer holds is
 * counted, together with all that only it holds. */
void possible_follow_end_pointers(struct marker *marker);

/* A thread that has ended, and was neither joined nor detached, is counted by the one block that
 * pthread_create allocated for it. */
void possible_count_unjoined_threads(void);
