/* Giving back the free pages inside spans of small blocks, whoever owns them. The bits are beside
 * the heap, so nothing is lost with the pages, and they need no care when they are used again.
 *
 * Only a current span is allocated from, so in any other a slot that is free stays free. An owner
 * that makes a span current then looks at central.is_trimming, and waits for the heap's lock if
 * that is set. The trimmer sets it and then looks at the span's place. All four accesses are
 * sequentially consistent, so one of the two gives way. */
#pragma once
#include "collectors/heap/central.h"

enum trim_urgency {
    TRIM_IF_RESTING, /* only spans that were not allocated from since the last time */
    TRIM_AT_ONCE,
};

/* Deals with a few megabytes from unit *next on, and moves that past them, or to 0 at the heap's
 * end. Returns how many bytes went. */
size_t page_trim_some(struct heap_locked locked, uint32_t *next, enum trim_urgency urgency);
