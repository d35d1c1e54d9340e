/* A set of addresses that are multiples of 16, as a sparse bitmap in Houki's own memory. Any number
 * of threads may use one at once. Only adding to a new stretch of addresses takes a lock. */
#pragma once
#include "stackscan/linux/lock.h"
#include "stackscan/linux/region.h"

enum { ADDRESS_SET_TOP = 256 };

struct address_set {
    struct region nodes; /* set its limit, and nothing else, before the first use */
    size_t used;
    struct lock lock;
    void *_Atomic top[ADDRESS_SET_TOP];
};

/* False without memory. */
bool address_set_add(struct address_set *set, const void *address);

/* False if it was not there. */
bool address_set_remove(struct address_set *set, const void *address);

bool address_set_contains(struct address_set *set, const void *address);
