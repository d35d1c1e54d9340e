/* Takes the requests of `houki inspect`, as stackscan/linux/inspection_protocol.h describes. */
#pragma once
#include "stackscan/linux/inspection_protocol.h"
#include "stackscan/linux/system.h"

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

/* The next program must get neither a snapshot's child nor a request that is on its way, which
 * would kill it. Pass the result on if the exec fails. */
struct signal_action inspection_before_exec(void);
void inspection_after_exec(const struct signal_action *aside);

void inspection_after_fork_in_child(void);
