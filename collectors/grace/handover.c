#include "collectors/grace/handover.h"

#include "collectors/grace/sparing.h"
#include "collectors/heap/caches.h"
#include "collectors/heap/sweep.h"

/* Memory that is free now may be in use by the time that anything is spared, so its stale pointers
 * are wiped in any case. A cursor wipes only the slots ahead of it, so all start again. */
size_t handover_prepare(struct heap_locked locked)
{
    if (!sparing_is_on()) return sizeof(struct handover);
    for (struct cache *cache = caches_next(NULL); cache; cache = caches_next(cache))
        cache_give_up_spans(locked, cache);
    sweep_distrust_free_memory(locked);
    return sizeof(struct handover) +
           (size_t)heap_unit_count() * WORDS_PER_UNIT * sizeof(struct handed_word);
}

void handover_write(struct handover *handover)
{
    handover->accounts = grace_accounts;
    handover->signs = hiding_signs;
    for (struct span *span = grace_next_span(NULL); span; span = grace_next_span(span)) {
        for (unsigned word = 0; !hiding_keeps(span) && word < span_word_count(span); word++) {
            const struct spared_bits *bits = &span_spared_bits(span)[word];
            if (!bits->spared) continue;
            handover->words[handover->count++] = (struct handed_word){
                span_first_unit(span), word, grace_account_of(span) - grace_accounts.of,
                bits->spared, bits->shadowed};
        }
    }
}

/* If a slot was freed and has a new block already, the next digest will tell. */
static bool is_still_allocated(const struct handed_word *handed)
{
    if (handed->first_unit >= heap_unit_count() ||
        heap.first_unit[handed->first_unit] != handed->first_unit)
        return false;
    const struct span *span = &heap.spans[handed->first_unit];
    return !span_is_for_families(span) &&
           grace_account_of(span) == &grace_accounts.of[handed->account] &&
           !(span->bits[handed->word].free & handed->spared);
}

/* A word that cannot be added would leave the accounts wrong, so then grace starts afresh. */
bool handover_read(const struct handover *handover)
{
    const struct handed_word *end = handover->words + handover->count;
    for (const struct handed_word *at = handover->words; at < end; at++)
        if (!hiding_keeps_account(at->account) && !is_still_allocated(at))
            hiding_note_freed_account(at->account);
    if (!hiding_adopt(&handover->signs)) return false;

    grace_accounts = handover->accounts;
    for (const struct handed_word *at = handover->words; at < end; at++) {
        if (sparing_add(&heap.spans[at->first_unit], at->word, at->spared, at->shadowed)) continue;
        sparing_forget();
        return false;
    }
    return true;
}
