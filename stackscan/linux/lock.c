#include "stackscan/linux/lock.h"

#include "stackscan/linux/system.h"

enum { FREE, HELD, AWAITED };
enum { SPINS = 100 };

bool lock_try(struct lock *lock)
{
    uint32_t expected = FREE;
    return atomic_compare_exchange_strong_explicit(&lock->state, &expected, HELD,
                                                   memory_order_acquire, memory_order_relaxed);
}

void lock_acquire(struct lock *lock)
{
    for (int spin = 0; spin < SPINS; spin++) {
        if (atomic_load_explicit(&lock->state, memory_order_relaxed) == FREE && lock_try(lock))
            return;
        machine_relax();
    }
    while (atomic_exchange_explicit(&lock->state, AWAITED, memory_order_acquire) != FREE)
        system_wait(&lock->state, AWAITED, 0);
}

void lock_release(struct lock *lock)
{
    if (atomic_exchange_explicit(&lock->state, FREE, memory_order_release) == AWAITED)
        system_wake(&lock->state, 1);
}
