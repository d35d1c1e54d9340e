/* Takes the requests of `houki inspect`, as stackscan/linux/inspection_protocol.h describes. */
#pragma once
#include "stackscan/linux/inspection_protocol.h"

#include <stdbool.h>

/* Call from the constructor. */
void inspection_start(void);

/* Tells the command, for good, not to ask. Ends an inspection that is under way. */
void inspection_refuse(enum inspection_state reason);

/* glibc takes the stop signal for itself when it first makes a thread, for the program or on its
 * own account. Right afterwards it calls calloc, which is where Houki takes it back. This points to
 * zero when that is due. */
extern const char *inspection_has_signal __attribute__((visibility("hidden")));
void inspection_take_signal_back(void);

/* After the program has set a handler or an alternate stack: see threads_need_alternate_stack. */
void inspection_mind_stacks(void);

/* A request on its way would kill the next program. So the signal is ignored; if the exec fails,
 * until the next calloc or collection. */
void inspection_before_exec(void);

/* Whether there is a child to see off before an exec; and doing so, inside world_enter. */
bool inspection_has_child(void);
void inspection_end_child(void);

void inspection_after_fork_in_child(void);
