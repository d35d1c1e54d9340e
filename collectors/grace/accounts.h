/* What grace has spared of each size. Changed only with the world stopped. */
#pragma once
#include "collectors/heap/size_class.h"

/* One for each slot size, then one for each doubling of a large block's size. */
enum { GRACE_ACCOUNTS = SLOT_SIZES + 24 };

struct grace_account {
    size_t own_bytes; /* spared from this size's own allowance */
    size_t bytes;     /* those, and the ones that were spared because a spared block led to them */
    size_t blocks;
    uint64_t digest;    /* of them all, as they were when they were lost */
    uint32_t accidents; /* the most of them that stray words have pointed into at once */
    size_t credit;      /* bytes, saved up towards reading them again */
    bool is_due;        /* to be read again in this collection */
};

/* Plain values, so that a snapshot's child can hand them to its parent. */
struct grace_accounts {
    struct grace_account of[GRACE_ACCOUNTS];
    size_t bytes, followed_bytes;
    uint64_t hidden_blocks; /* that collections have found not to be lost */
};

extern struct grace_accounts grace_accounts HIDDEN;

static inline struct grace_account *grace_account_of(const struct span *span)
{
    if (span->reciprocal) return &grace_accounts.of[span->size_class % SLOT_SIZES];
    int doublings = __builtin_clzl(LARGEST_SLOT) - __builtin_clzl(span->slot_size);
    return &grace_accounts.of[SLOT_SIZES + doublings];
}

/* The next span that has spared blocks, or after NULL the first. */
static inline struct span *grace_next_span(const struct span *span)
{
    struct span *next = !grace_accounts.bytes ? NULL
                        : span                ? span_after(span)
                                              : span_at_or_after(1);
    while (next && !span_has_flag(next, SPAN_HAS_SPARED)) next = span_after(next);
    return next;
}
