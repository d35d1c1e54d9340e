/* The table of collectors. */
#pragma once
#include "collectors/exact/heap.h"

extern const struct exact_collector cheney_collector, depth_first_collector, hierarchical_collector,
    ordered_collector, ordered_bit_collector, ordered_bitmap_collector, lisp2_collector,
    two_finger_collector, generational_collector, generational_cards_collector, train_collector,
    refcount_collector, deferred_refcount_collector;

/* With no name, the environment chooses. NULL, with an error, if there is no such collector. */
const struct exact_collector *collector_named(const char *name);
