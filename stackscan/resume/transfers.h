/* The part of waits.h that is about descriptors: reads, writes and connections that a signal ended
 * early. Everything here is safe in a signal handler, and leaves vector registers alone. */
#pragma once
#include "stackscan/resume/waits.h"

/* As wait_plan; false for calls that are not transfers. */
bool transfer_plan(struct wait *wait, long result, struct wait_times times);
