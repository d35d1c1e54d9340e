#include "collectors/heap/zeroing.h"

#include "stackscan/linux/system.h"

#include <string.h>

_Atomic uint16_t zeroing_spent[1 << ZEROING_PLACE_BITS];

static bool is_zero(const char *start, size_t size)
{
    return !*(const uint64_t *)start && !memcmp(start, start + 8, size - 8);
}

/* Reading an untouched page maps the system's one page of zeros. */
void zeroing_clear(char *start, size_t size)
{
    if (size <= MACHINE_PAGE) {
        memset(start, 0, size);
        return;
    }
    for (char *end = start + size, *stop; start < end; start = stop) {
        stop = (char *)round_down((uintptr_t)start, MACHINE_PAGE) + MACHINE_PAGE;
        if (stop > end) stop = end;
        if (!is_zero(start, stop - start)) memset(start, 0, stop - start);
    }
}

bool zeroing_is_affordable(const void *caller, size_t size)
{
    _Atomic uint16_t *its = zeroing_account_of(caller, size);
    size_t so_far = atomic_load_explicit(its, memory_order_relaxed), cost = size / LEAST_WIPED;
    if (so_far >= ZEROING_ALLOWANCE) return false;
    atomic_store_explicit(its, cost < ZEROING_ALLOWANCE ? so_far + cost : ZEROING_ALLOWANCE,
                          memory_order_relaxed);
    return true;
}

void zeroing_renew_allowances(void)
{
    for (size_t i = 0; i < 1 << ZEROING_PLACE_BITS; i++)
        atomic_store_explicit(&zeroing_spent[i], 0, memory_order_relaxed);
}
