/* A mutex that needs no initialiser and nothing from libc. It is not recursive, so a signal handler
 * may take one only if the interrupted thread cannot be holding it. */
#pragma once
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct lock {
    _Atomic uint32_t state;
};

void lock_acquire(struct lock *lock);
bool lock_try(struct lock *lock);
void lock_release(struct lock *lock);

/* By anyone. For assertions. */
static inline bool lock_is_held(const struct lock *lock)
{
    return lock->state;
}
