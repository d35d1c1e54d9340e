/* Facts that the code relies on, asserted where it relies on them. They are checked only in the
 * verified build, which the tests run, and cost the shipped library nothing. For .c files: the
 * build compiles a second time those that have the macro's name. Safe in a signal handler. */
#pragma once
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"

#ifdef HOUKI_VERIFIED
#define INVARIANT(fact) \
    ((fact) ? (void)0 : message_abort("%s:%d: broken invariant: %s", __FILE__, __LINE__, #fact))
#else
#define INVARIANT(fact) ((void)(0 && (fact)))
#endif

/* Whether no handler of the program's can run in this thread. SIGURG stands for them all. */
static inline bool signals_are_held(void)
{
    return system_is_confined || system_mask_signals(SIG_BLOCK, 0) & SIGNAL_BIT(SIGURG);
}
