/* Shares a long marking among the idle cores. The extra threads exist only while the world is
 * stopped, so a program that has one thread never sees a second. For use under faults_catch. */
#pragma once
#include "collectors/mark/marker.h"

enum parallel_result { MARKED_ALONE, MARKED_IN_PARALLEL, MARKING_FAULTED };

/* As marker_drain. */
enum parallel_result parallel_drain(struct marker *marker);

/* For tests: this many threads whenever there is work to share, or with 0 as many as are idle. */
extern unsigned parallel_forced_threads;
