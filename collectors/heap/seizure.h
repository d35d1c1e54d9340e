/* Taking the spans of threads that are not using them, without their help and without a stop.
 *
 * A thread touches its cache only inside a critical section, and its fast paths have no fence. So
 * the seizer closes a path, has the kernel put a fence into every running thread, and then sees
 * whether the owner is inside one. If it is not, its next entry finds the path closed.
 *
 * That is done twice. First the slow paths are closed by is_seized, at which they wait for the
 * heap's lock, and the fast path of free by its token. Then nothing else writes to the cursors, so
 * the fast path of malloc can be closed by making those, and the shelves, look empty. */
#pragma once
#include "collectors/heap/thread_cache.h"

/* Makes each cache for which `is_wanted` holds give up its spans, as far as it can. Other threads'
 * are left alone unless they have enough between them to be worth the fences. */
void seizure_take_spans(struct heap_locked locked, bool (*is_wanted)(const struct cache *cache));

/* The first fence takes milliseconds to prepare. So if one has been wanted, call this without the
 * lock. Returns whether a seizure that was passed over would now work. */
bool seizure_prepare(void);
