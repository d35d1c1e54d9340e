/* Stretches of code in which a thread must not be stopped. A stop signal that arrives inside one is
 * put off until its end, so a stopped world never shows the allocator half way through a change.
 * Only the thread itself and its signal handlers touch these flags. */
#pragma once
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* The flags are ordered by the fences below; volatile would cost the fast paths instructions. */
struct critical {
    bool is_inside;
    int owner;                        /* the thread's id, once known */
    volatile uint64_t postponed_stop; /* its ticket, or 0 */
    volatile int postponed_signal;    /* one of the program's that Houki must act on, or 0 */
    bool has_postponed;               /* not beside is_inside, whose store would hold up its load */
};

extern __thread struct critical critical __attribute__((visibility("hidden")));

/* Takes the signals that were put off. Returns its argument, so that a fast path can end by jumping
 * here; that also keeps a new block in a register while the thread is stopped. */
__attribute__((cold)) void *critical_catch_up(void *result);

static inline void critical_enter(void)
{
    critical.is_inside = true;
    atomic_signal_fence(memory_order_seq_cst);
}

static inline void *critical_leave_with(void *result)
{
    /* The block must be a whole pointer, not base and index, by the time a stop can see it. */
    __asm__ volatile("" : "+r"(result) : : "memory");
    critical.is_inside = false;
    atomic_signal_fence(memory_order_seq_cst);
    return __builtin_expect(critical.has_postponed, 0) ? critical_catch_up(result) : result;
}

static inline void critical_leave(void)
{
    atomic_signal_fence(memory_order_seq_cst);
    critical.is_inside = false;
    atomic_signal_fence(memory_order_seq_cst);
    if (__builtin_expect(critical.has_postponed, 0)) critical_catch_up(0);
}
