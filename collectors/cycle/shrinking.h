/* Notices that the program has freed most of its heap, and decides on a probe: a collection that
 * comes as early as it would for the small heap that is left.
 *
 * A program that builds and frees a large heap again and again would pay for a probe each time, and
 * gain nothing. So probes are paid for by what was freed, at a price that rises with each vain one,
 * or else by time. Places are values of central.net_allocated. For use inside world_enter, but for
 * the first two, which take no lock. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Call when the heap has shrunk. True at each new low, once it has halved. */
bool shrinking_note(int64_t net);

/* Since shrinking_measure or shrinking_review. */
bool shrinking_has_halved(void);

/* The heap is `size` bytes at `net`. A fall of less than `least_fall` is to be ignored. */
void shrinking_measure(int64_t net, size_t size, size_t least_fall);

/* How far a heap of some size may grow before it is collected. */
typedef size_t shrinking_allowance(size_t size);

/* Call now and then as the heap grows. Returns the growth that a probe now would examine, or 0 if
 * none is due. */
size_t shrinking_review(int64_t net, shrinking_allowance *allowance_for);

/* Call after each collection. A vain probe may be followed by another, on the way up. */
enum probe_result { PROBE_NONE, PROBE_VAIN, PROBE_FRUITFUL };
void shrinking_note_collection(int64_t net, enum probe_result result);
