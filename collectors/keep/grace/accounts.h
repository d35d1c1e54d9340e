/* What grace has spared of each size. Changed only with the world stopped. */
#pragma once
#include "collectors/heap/size_class.h"
#include "collectors/heap/spared.h"

/* One for each standard class, then one for each doubling of a large block's size. */
enum { GRACE_ACCOUNTS = SLOT_SIZES + 24 };

struct grace_account {
    size_t own_bytes; /* spared from this size's own allowance */
    size_t bytes;     /* those, and the ones that were spared because a spared block led to them */
    size_t blocks;
    uint32_t accidents; /* the most of them that stray words have pointed into at once */
    uint32_t period;    /* each of its spans is read again once in so many collections */
    bool has_overflowed;
};

/* Plain values, so that a snapshot's child can hand them to its parent. */
struct grace_accounts {
    struct grace_account of[GRACE_ACCOUNTS];
    size_t bytes, followed_bytes;
    bool is_choosing;       /* the latest choices have no digests yet, and may have stale copies */
    uint32_t turn;          /* counts the collections */
    uint64_t hidden_blocks; /* that collections have found not to be lost */
};

extern struct grace_accounts grace_accounts HIDDEN;

static inline unsigned grace_account_index(const struct span *span)
{
    if (span->reciprocal) return size_class_shape(span->size_class).standard;
    if (span->slot_size < LARGEST_SLOT) return size_class_of(span->slot_size - 1);
    return SLOT_SIZES + __builtin_clzl(LARGEST_SLOT) - __builtin_clzl(span->slot_size);
}

static inline struct grace_account *grace_account_of(const struct span *span)
{
    return &grace_accounts.of[grace_account_index(span)];
}

/* Whether this collection reads the span's spared blocks again. The protection of a remapped span's
 * pages is the program's, so those are never read. */
static inline bool grace_is_due(const struct spared_span *entry)
{
    uint32_t period = grace_accounts.of[entry->account].period;
    return period && (entry->first_unit + grace_accounts.turn) % period == 0 &&
           !span_has_flag(spared_span_itself(entry), SPAN_REMAPPED);
}
