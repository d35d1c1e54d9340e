#include "collectors/cycle/shrinking.h"

#include "stackscan/linux/system.h"

#include <stdatomic.h>

enum {
    MOST_VAIN = 10,  /* where a probe's price stops rising, at 32 times the heap that it marks */
    TIME_PRICE = 32, /* nanoseconds of waiting that pay for marking a byte */
};

#define LEAST_WAIT (2 * SECOND)
#define NOWHERE INT64_MAX

static _Atomic int64_t halfway = INT64_MIN, lowest = NOWHERE;
static int64_t empty, highest; /* where the heap would have nothing, and the most that it has had */
static size_t least;

static struct {
    int64_t from;  /* where the growth began that the next would examine */
    bool is_later; /* than the first since the heap fell */
    size_t freed;  /* since the last first probe, up to the latest fall */
    unsigned vain; /* first probes in a row */
    uint64_t last_collection;
} probes = {.from = NOWHERE};

bool shrinking_note(int64_t net)
{
    if (net >= atomic_load_explicit(&halfway, memory_order_relaxed) || net >= lowest) return false;
    lowest = net;
    return true;
}

bool shrinking_has_halved(void)
{
    return lowest != NOWHERE;
}

static size_t size_at(int64_t net)
{
    return net > empty ? net - empty : 0;
}

/* Untouched blocks are no part of the size, so the heap can fall by more than it has. */
static void set_highest(int64_t net)
{
    size_t fall = size_at(net) / 2 > least ? size_at(net) / 2 : least;
    highest = net;
    halfway = fall < INT64_MAX / 2 ? net - (int64_t)fall : INT64_MIN;
}

void shrinking_measure(int64_t net, size_t size, size_t least_fall)
{
    empty = net - (int64_t)size;
    least = least_fall;
    lowest = NOWHERE;
    set_highest(net);
}

static void take_up_fall(int64_t low)
{
    if (probes.is_later) probes.freed = 0;
    probes.freed += highest > low ? highest - low : 0;
    probes.from = low;
    probes.is_later = false;
    if (low < empty) empty = low;
    highest = low;
}

/* The price of a first probe doubles at every second vain one, and that of later ones soon puts
 * them out of reach. */
static bool is_paid_for(size_t size)
{
    size_t price = (size_t)1 << (probes.is_later ? 2 * probes.vain : probes.vain / 2);
    uint64_t waited = system_now() - probes.last_collection;
    return size <= probes.freed / price || (waited >= LEAST_WAIT && size <= waited / TIME_PRICE);
}

size_t shrinking_review(int64_t net, shrinking_allowance *allowance_for)
{
    int64_t low = atomic_exchange(&lowest, NOWHERE);
    if (low != NOWHERE) take_up_fall(low);
    set_highest(net > highest ? net : highest);
    size_t growth = net > probes.from ? net - probes.from : 0;
    return growth && growth >= allowance_for(size_at(probes.from)) && is_paid_for(size_at(net))
               ? growth
               : 0;
}

void shrinking_note_collection(int64_t net, enum probe_result result)
{
    if (result == PROBE_FRUITFUL) probes.vain = 0;
    if (result == PROBE_VAIN && !probes.is_later && probes.vain < MOST_VAIN) probes.vain++;
    probes.from = result == PROBE_VAIN ? net : NOWHERE;
    probes.is_later = true;
    probes.last_collection = system_now();
}
