/* Watching spared blocks (see sparing.h) for signs that the program hides pointers.
 *
 * A block that is really lost can never be freed, resized, changed or pointed to again. When a
 * spared one is, blocks of its kind are no longer reclaimed, and keep all that they lead to. A kind
 * is a slot size. All large blocks are one kind, since a hidden array grows from size to size. */
#pragma once
#include "collectors/heap/size_class.h"
#include "collectors/mark/marker.h"

enum { HIDING_KINDS = SLOT_SIZES + 1 };

enum hiding_sign { SIGN_NONE, SIGN_FREED, SIGN_RESIZED, SIGN_CHANGED, SIGN_SHOWN };

/* The first sign for each kind. Any thread may add one. */
struct hiding_signs {
    _Atomic uint8_t of[HIDING_KINDS];
};

extern struct hiding_signs hiding_signs HIDDEN;

/* Before a spared block is freed or resized, in the critical section that found it spared. */
void hiding_note_use(struct slot slot, enum hiding_sign sign);

/* Says so if there is a sign, the first time only. Not with the world stopped: the reader of the
 * message may be one of the program's threads. */
void hiding_announce(void);

bool hiding_keeps(const struct span *span);
bool hiding_keeps_account(unsigned index);

/* How many spared blocks have turned out not to be lost, and how many kinds are kept. */
uint64_t hiding_block_count(void);
unsigned hiding_kind_count(void);

/* The rest need the world stopped. Call these two when the marker is idle; if one is true, there is
 * more to mark. */

/* Judges the spared blocks, and queues those that the marker has found pointers to. */
bool hiding_queue_seen(struct marker *marker);

/* Queues the unmarked blocks of the kinds that are kept. */
bool hiding_queue_kept(struct marker *marker);

/* Notes that the program has freed a block that a snapshot's child took for lost. */
void hiding_note_freed_account(unsigned index);

/* Adds the signs that a snapshot's child found. False if there are others, which it did not know
 * of: its list of garbage is then wrong. */
bool hiding_adopt(const struct hiding_signs *signs);
