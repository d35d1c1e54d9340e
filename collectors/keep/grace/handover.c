#include "collectors/keep/grace/handover.h"

#include "collectors/heap/cache_table.h"
#include "collectors/heap/sweep.h"

#include <string.h>

struct handover {
    struct grace_accounts accounts;
    struct hiding_signs signs;
    size_t count;
    struct choice choices[];
};

/* Memory that is free now may be in use by the time that anything is spared, so its stale pointers
 * are wiped in any case. A cursor wipes only the slots ahead of it, so all start again. */
size_t handover_prepare(struct heap_locked locked)
{
    size_t most = sparing_most_choices();
    if (most) {
        for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
            cache_give_up_spans(locked, cache);
        sweep_distrust_free_memory(locked);
    }
    return sizeof(struct handover) + most * sizeof(struct choice);
}

void handover_write(void *room)
{
    struct handover *handover = room;
    handover->accounts = grace_accounts;
    handover->signs = hiding_signs;
    const struct choice *choices = sparing_choices(&handover->count);
    if (handover->count) memcpy(handover->choices, choices, handover->count * sizeof *choices);
}

/* If the slot was freed and has a new block already, its digest will tell. */
static bool is_still_allocated(const struct choice *choice)
{
    if (!heap_contains(choice->block)) return false;
    struct slot slot = slot_containing(choice->block);
    return slot_is_allocated(slot) && slot_start(slot) == choice->block &&
           !span_is_for_families(slot.span) && grace_account_index(slot.span) == choice->account;
}

/* A choice that cannot be repeated would leave the accounts wrong, so then grace starts afresh. */
bool handover_read(const void *room)
{
    const struct handover *handover = room;
    const struct choice *end = handover->choices + handover->count;
    for (const struct choice *at = handover->choices; at < end; at++)
        if (!is_still_allocated(at)) hiding_note_freed_account(at->account);
    if (!hiding_adopt(&handover->signs)) return false;

    grace_accounts = handover->accounts;
    sparing_forget_hidden();
    for (const struct choice *at = handover->choices; at < end; at++) {
        if (sparing_repeat(at)) continue;
        sparing_forget();
        return false;
    }
    return true;
}
