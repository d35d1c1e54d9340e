/* The signals that glibc keeps for itself. */
#pragma once

/* glibc uses it for setuid, and lets no program block it, wait for it or handle it. So it reaches
 * every thread, and Houki stops them with it. */
enum { STOP_SIGNAL = 33 };

/* What pthread_cancel sends. */
enum { CANCEL_SIGNAL = 32 };
