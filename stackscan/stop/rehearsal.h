/* Finds out, before any thread of the program is disturbed, whether a stop can be hidden from
 * libc's blocking functions. That takes knowing which system call was interrupted
 * (../resume/resume.h).
 *
 * A thread of Houki's calls a few of those functions, and is interrupted in each. Where the code
 * does not give the call's number away, its place on the stack is learnt (shared_sites.h). */
#pragma once
#include "stackscan/stop/obstacle.h"

#include <ucontext.h>

/* libc takes other paths once the program has made a thread, so that calls for a second one. */
bool rehearsal_is_needed(void);

/* Call from inside world_enter. */
enum obstacle rehearsal_run(void);

/* For the stop handler, before it touches any thread-local variable: whether the signal came to the
 * rehearsing thread, which has none of Houki's. There is then nothing more to do. */
bool rehearsal_takes_signal(const ucontext_t *context);
