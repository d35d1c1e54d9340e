/* What glibc keeps about a thread's cancellation. */
#pragma once
#include <stdbool.h>

/* glibc installs its handler for CANCEL_SIGNAL inside the first pthread_cancel, and sends the
 * signal straight away. This has it install the handler and send nothing. Call it once. */
void cancellation_prepare(void);

/* Whether this thread is to end at its next cancellation point. Never before cancellation_prepare.
 * Safe in a signal handler, and leaves vector registers alone. */
bool cancellation_is_due(void);
