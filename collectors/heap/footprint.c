#include "collectors/heap/footprint.h"

#include <stdatomic.h>
#include <stdint.h>

static size_t limit = SIZE_MAX;
static _Atomic size_t now, peak;

void footprint_set_limit(size_t bytes)
{
    limit = bytes;
}

size_t footprint_limit(void)
{
    return limit;
}

bool footprint_add(size_t bytes)
{
    size_t before = footprint_now();
    do {
        if (before > limit || bytes > limit - before) return false;
    } while (!atomic_compare_exchange_weak(&now, &before, before + bytes));
    return true;
}

void footprint_remove(size_t bytes)
{
    atomic_fetch_sub(&now, bytes);
}

void footprint_note_peak(void)
{
    size_t bytes = footprint_now(), highest = footprint_peak();
    while (bytes > highest && !atomic_compare_exchange_weak(&peak, &highest, bytes)) continue;
}

void footprint_reset_peak(void)
{
    atomic_store(&peak, footprint_now());
}

size_t footprint_now(void)
{
    return atomic_load_explicit(&now, memory_order_relaxed);
}

size_t footprint_peak(void)
{
    return atomic_load_explicit(&peak, memory_order_relaxed);
}
