/* The part of waits.h that is about descriptors: reads, writes and connections that a signal ended
 * early. Everything here is safe in a signal handler, and leaves vector registers alone. */
#pragma once
#include "stackscan/waits.h"

/* As their namesakes in waits.h; false for calls that are not transfers. */
bool transfer_plan(struct wait *wait, long result, struct wait_times times);
bool transfer_has_hidden_timer(long number, const long *arguments);
bool transfer_is_interruptible(long number, const long *arguments);

bool transfer_open_can_block(int folder, const char *path);
bool transfer_queue_would_wait(int queue, short event);
