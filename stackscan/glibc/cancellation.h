/* What glibc keeps about a thread's cancellation. */
#pragma once
#include <stdbool.h>

/* glibc installs its handler for CANCEL_SIGNAL inside the first pthread_cancel, and sends the
 * signal straight away. This has it install the handler and send nothing. */
void cancellation_install_handler(void);

/* Finds the flags in a thread's descriptor. False if libc does not say where they are. */
bool cancellation_find_flags(void);

/* Whether this thread is to end at its next cancellation point; false until the flags are found.
 * Safe in a signal handler, and leaves vector registers alone. */
bool cancellation_is_due(void);
