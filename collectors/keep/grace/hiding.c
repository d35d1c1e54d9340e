#include "collectors/keep/grace/hiding.h"

#include "collectors/heap/digest.h"
#include "collectors/heap/sweep.h"
#include "collectors/keep/grace/accounts.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"

enum { LARGE_KIND = SLOT_SIZES };

struct hiding_signs hiding_signs;
static _Atomic uint64_t used_blocks;

static unsigned kind_of_account(size_t index)
{
    return index < LARGE_KIND ? index : LARGE_KIND;
}

bool hiding_keeps_account(unsigned index)
{
    return hiding_signs.of[kind_of_account(index)];
}

bool hiding_keeps(const struct span *span)
{
    return !span_is_for_families(span) && hiding_keeps_account(grace_account_index(span));
}

static void note_sign(size_t account, enum hiding_sign sign)
{
    atomic_compare_exchange_strong(&hiding_signs.of[kind_of_account(account)],
                                   &(uint8_t){SIGN_NONE}, sign);
}

/* The block stays spared: it is unmarked, and its span may not have been swept yet. */
void hiding_note_use(struct slot slot, enum hiding_sign sign)
{
    _Atomic uint64_t *used = &spared_notes_of(slot)->used;
    if (atomic_fetch_or(used, slot_bit(slot)) & slot_bit(slot)) return;
    used_blocks++;
    note_sign(grace_account_index(slot.span), sign);
}

void hiding_note_freed_account(unsigned index)
{
    used_blocks++;
    note_sign(index, SIGN_FREED);
}

void hiding_announce(void)
{
    static const char deeds[][24] = {[SIGN_FREED] = "freed",
                                     [SIGN_RESIZED] = "resized",
                                     [SIGN_CHANGED] = "wrote to",
                                     [SIGN_SHOWN] = "showed a pointer to"};
    static atomic_bool has_said;
    unsigned kind = 0;
    while (kind < HIDING_KINDS && !hiding_signs.of[kind]) kind++;
    if (kind == HIDING_KINDS || system_is_confined || atomic_exchange(&has_said, true)) return;
    message_print("the program hides pointers: it %s a block of %s %u bytes that seemed lost; "
                  "such blocks are no longer reclaimed, and `houki check` can name them",
                  deeds[hiding_signs.of[kind]], kind == LARGE_KIND ? "at least" : "up to",
                  kind == LARGE_KIND ? LARGEST_SLOT : size_classes[kind].slot_size - 1);
}

uint64_t hiding_block_count(void)
{
    return used_blocks + grace_accounts.hidden_blocks;
}

unsigned hiding_kind_count(void)
{
    unsigned count = 0;
    for (unsigned kind = 0; kind < HIDING_KINDS; kind++) count += hiding_signs.of[kind] != 0;
    return count;
}

bool hiding_adopt(const struct hiding_signs *signs)
{
    bool knew_all = true;
    for (unsigned kind = 0; kind < HIDING_KINDS; kind++) {
        knew_all &= signs->of[kind] || !hiding_signs.of[kind];
        note_sign(kind, signs->of[kind]);
    }
    return knew_all;
}

/* A collection reads about as many spared bytes as the rest of the heap has, so grace at most
 * doubles its work. If there are more, each size has an equal share of that, and the small accounts
 * are still read every time. A size that has overflowed really leaks, and its blocks may be
 * scattered through the heap, so they are read seldom. */
static void choose_periods(void)
{
    enum { LEAST_READING = 1 << 20, SELDOM = 16 };
    struct grace_account *const first = grace_accounts.of, *const end = first + GRACE_ACCOUNTS;
    size_t allocated = sweep_allocated_bytes(), bytes = grace_accounts.bytes, accounts = 0;
    size_t reading = allocated > bytes + LEAST_READING ? allocated - bytes : LEAST_READING;
    for (const struct grace_account *at = first; at < end; at++) accounts += at->bytes > 0;
    for (struct grace_account *at = first; at < end; at++) {
        at->period = 1 + (bytes > reading ? at->bytes * accounts / reading : 0);
        if (at->has_overflowed && at - first < SLOT_SIZES && at->period < SELDOM)
            at->period = SELDOM;
        if (hiding_keeps_account(at - first)) at->period = 0;
    }
    grace_accounts.turn++;
}

static bool has_changed(const struct spared_span *entry, struct pages *pages)
{
    struct span *span = spared_span_itself(entry);
    uint64_t digest = 0;
    for (unsigned word = 0; word < span_word_count(span); word++)
        digest += slots_digest(span, word, span_spared_words(span)[word], pages);
    return digest != entry->digest;
}

struct observation {
    uint32_t shown, shown_after_live, accidents;
    uint32_t changed; /* spans */
};

/* A loop that strides through a live block can end at the start of the next. */
static bool follows_live_block(struct slot slot)
{
    struct slot before = slot_containing(slot_start(slot) - 1);
    return slot_is_allocated(before) && slot_is_marked(before) && !slot_is_spared(before);
}

static void note_shown(struct slot slot, struct observation *observation)
{
    if (slot_is_easily_hit(slot)) return;
    observation->shown++;
    observation->shown_after_live += follows_live_block(slot);
}

/* A block that is marked already is an old one, which an earlier collection has seen. */
static void take_sightings(struct marker *marker, struct span *span,
                           struct observation *observation)
{
    atomic_fetch_and(&span->flags, ~SPAN_HAS_SIGHTINGS);
    for (unsigned word = 0; word < span_word_count(span); word++) {
        struct spared_notes *bits = spared_notes_of((struct slot){span, (size_t)word * WORD_BITS});
        uint64_t at_start = bits->seen_at_start, inside = bits->seen_inside;
        if (!(at_start | inside)) continue;
        bits->seen_at_start = bits->seen_inside = 0;
        uint64_t unmarked = ~span->bits[word].marked & ~span->bits[word].free;
        observation->accidents += __builtin_popcountll(inside & ~at_start & unmarked);
        for (uint64_t rest = at_start & unmarked & ~bits->shadowed; rest; rest &= rest - 1)
            note_shown((struct slot){span, word * WORD_BITS + __builtin_ctzll(rest)}, observation);
        marker_keep_slots(marker, span, word, (at_start | inside) & unmarked);
    }
}

/* Half a stale pointer, with a number written over the other half, can point anywhere. Most such
 * words miss the start of a block, and so show how many hits to expect. The more that is spared,
 * the more there is to hit, and the more a wrong verdict would cost: that size really leaks. */
static bool is_beyond_chance(const struct grace_account *account,
                             const struct observation *observation)
{
    enum { FEW_BLOCKS = 256, LOOP_ENDS = 8, BLOCKS_FOR_EACH_HIT = 1024 };
    size_t by_number = account->blocks < FEW_BLOCKS ? 0 : 2 + account->blocks / BLOCKS_FOR_EACH_HIT;
    size_t loop_ends =
        observation->shown_after_live < LOOP_ENDS ? observation->shown_after_live : LOOP_ENDS;
    return observation->shown > account->accidents + by_number + loop_ends;
}

static void judge(unsigned index, const struct observation *observation)
{
    struct grace_account *account = &grace_accounts.of[index];
    if (hiding_keeps_account(index) || grace_accounts.is_choosing) return;
    if (observation->accidents > account->accidents) account->accidents = observation->accidents;
    if (is_beyond_chance(account, observation)) {
        grace_accounts.hidden_blocks += observation->shown;
        note_sign(index, SIGN_SHOWN);
    } else if (observation->changed) {
        grace_accounts.hidden_blocks += observation->changed;
        note_sign(index, SIGN_CHANGED);
    }
}

/* Until now the marker has gone through no spared block, so one that a stray word has hit cannot
 * vouch for those that it points to. */
bool hiding_queue_seen(struct marker *marker)
{
    if (!marker->leaves_spared) return false;
    marker->leaves_spared = false;
    if (!grace_accounts.bytes) return false;

    struct observation observations[GRACE_ACCOUNTS] = {0};
    bool has_sightings = atomic_exchange(&spared.has_sightings, false);
    choose_periods();
    for (const struct spared_span *at = spared.spans; at < spared.spans + spared.span_count; at++) {
        struct span *span = spared_span_itself(at);
        if (heap.first_unit[at->first_unit] != at->first_unit) continue; /* its blocks were freed */
        if (has_sightings && span_has_flag(span, SPAN_HAS_SIGHTINGS))
            take_sightings(marker, span, &observations[at->account]);
        if (grace_is_due(at) && !grace_accounts.is_choosing)
            observations[at->account].changed += has_changed(at, marker->pages);
    }
    for (unsigned i = 0; i < GRACE_ACCOUNTS; i++) judge(i, &observations[i]);
    return !marker_is_idle(marker) || marker->has_dropped;
}

bool hiding_queue_kept(struct marker *marker)
{
    if (!hiding_kind_count()) return false;
    for (struct span *span = span_at_or_after(1); span; span = span_after(span))
        if (hiding_keeps(span)) marker_keep_span(marker, span);
    return !marker_is_idle(marker) || marker->has_dropped;
}
