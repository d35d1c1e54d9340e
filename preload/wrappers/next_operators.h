/* Whose `new` and `delete` the program would have without Houki, and whether Houki's take over.
 *
 * The modules that the process started with decide that, since every later one searches them first.
 * Houki takes over all the operators or none, and only if all that exist belong to a shared C++
 * runtime or to the displaced allocator. Otherwise it passes each call on.
 *
 * An operator that none of those modules has is another matter: each plug-in would find its own, or
 * its runtime's. A call cannot tell which, because a tail call hides its caller. So Houki withdraws
 * such an export before the first plug-in is loaded. */
#pragma once
#include "preload/linking/operator_list.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zero until one of the functions below has been called. */
extern struct next_operators {
    atomic_bool are_displaced;
    /* The displaced allocator's addresses, if the operators were its own. It keeps getting its own
     * calls of `new`, since tcmalloc loses a block as it starts, which is no fault of the
     * program's. */
    _Atomic uintptr_t allocator_start, allocator_size;
} next_operators __attribute__((visibility("hidden")));

/* The definition after Houki's, or NULL. */
void *next_operator(enum operator_index index);

static inline bool next_operators_yield_to_houki(const void *caller)
{
    return next_operators.are_displaced &&
           (uintptr_t)caller - next_operators.allocator_start >= next_operators.allocator_size;
}

/* The definition that must get a call, or NULL if Houki serves it. The caller may be NULL. */
static inline void *next_operator_in_charge(enum operator_index index, const void *caller)
{
    if (__builtin_expect(next_operators_yield_to_houki(caller), 1)) return NULL;
    void *definition = next_operator(index);
    return next_operators_yield_to_houki(caller) ? NULL : definition;
}

/* The definition to leave a failure to, since it knows the new_handler and how to throw. Or NULL.
 */
void *next_operator_for_failure(enum operator_index index);

/* Call before a library is opened, and before a seccomp filter may forbid the calls that it makes.
 */
void next_operators_settle(void);
