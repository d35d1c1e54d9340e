#include "collectors/heap/zeroing.h"

#include "stackscan/linux/system.h"

#include <stdatomic.h>
#include <string.h>

enum { PLACE_BITS = 8, ALLOWANCE = 256 }; /* in units of LEAST_WIPED */

static _Atomic uint16_t spent[1 << PLACE_BITS];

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

/* The size's magnitude tells apart some of those that call through one wrapper. */
bool zeroing_is_affordable(const void *caller, size_t size)
{
    uint64_t place = (uintptr_t)caller * 64 + __builtin_clzl(size);
    _Atomic uint16_t *its = &spent[place * UINT64_C(0x9e3779b97f4a7c15) >> (64 - PLACE_BITS)];
    size_t so_far = atomic_load_explicit(its, memory_order_relaxed), cost = size / LEAST_WIPED;
    if (so_far >= ALLOWANCE) return false;
    atomic_store_explicit(its, cost < ALLOWANCE ? so_far + cost : ALLOWANCE, memory_order_relaxed);
    return true;
}

void zeroing_renew_allowances(void)
{
    for (size_t i = 0; i < sizeof spent / sizeof *spent; i++)
        atomic_store_explicit(&spent[i], 0, memory_order_relaxed);
}
