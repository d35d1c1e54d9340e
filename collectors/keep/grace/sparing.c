#include "collectors/keep/grace/sparing.h"

#include "collectors/heap/digest.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/space.h"
#include "collectors/heap/sweep.h"
#include "collectors/keep/grace/accounts.h"
#include "collectors/keep/grace/hiding.h"
#include "collectors/mark/pointers.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/sparse.h"
#include "stackscan/stop/faults.h"

#include <string.h>
#include <sys/resource.h>

enum {
    FOLLOWED_ALLOWANCES = 4, /* for all that spared blocks lead to, whatever its size */
    PAIR_ALLOWANCES = 8,     /* a block smaller than this leaves room for a second */
    SHARE_OF_LIMIT = 8,
};

struct grace_accounts grace_accounts;

static size_t allowance, outer_limit = SIZE_MAX;
static struct region queue = {.limit = (size_t)64 << 30}; /* of the choices just made */
static size_t choice_count, read_count;

struct choosing {
    struct pages pages;
    size_t most_bytes; /* of all sizes together */
    uint64_t deadline;
    size_t steps;
};

/* Takes a step, or some. So every call of sparing_choose gets somewhere. */
static bool has_time(struct choosing *choosing, size_t steps)
{
    enum { STEPS_BETWEEN_LOOKS_AT_CLOCK = 1024 };
    if ((choosing->steps += steps) < STEPS_BETWEEN_LOOKS_AT_CLOCK) return true;
    choosing->steps = 0;
    return system_now() < choosing->deadline;
}

void sparing_start(size_t bytes)
{
    allowance = bytes < LARGEST_HEAP ? bytes : LARGEST_HEAP;
}

void sparing_note_limit(size_t bytes)
{
    outer_limit = bytes;
}

static struct choice *choice_at(size_t index)
{
    return (struct choice *)queue.base + index;
}

/* Its digest is added once it has been read. */
static bool spare(struct choosing *choosing, struct slot slot)
{
    size_t size = slot.span->slot_size;
    if (grace_accounts.bytes + size > choosing->most_bytes ||
        !region_element(&queue, choice_count, sizeof(struct choice)))
        return false;
    struct spared_span *entry = spared_add(slot);
    if (!entry) return false;
    entry->account = grace_account_index(slot.span);
    *choice_at(choice_count++) = (struct choice){slot_start(slot), .account = entry->account};
    grace_accounts.of[entry->account].blocks++;
    grace_accounts.of[entry->account].bytes += size;
    grace_accounts.bytes += size;
    return true;
}

bool sparing_repeat(const struct choice *choice)
{
    struct slot slot = slot_containing(choice->block);
    struct spared_span *entry = spared_add(slot);
    if (!entry) return false;
    entry->account = choice->account;
    entry->digest += choice->digest;
    if (choice->is_shadowed) spared_notes_of(slot)->shadowed |= slot_bit(slot);
    return true;
}

/* The first block of a size is spared however large it is: it may be a program's one big array. */
static bool has_room(const struct span *span)
{
    size_t used = grace_account_of(span)->own_bytes;
    return used < allowance || (!span->reciprocal && grace_account_of(span)->blocks < 2 &&
                                used < PAIR_ALLOWANCES * allowance);
}

static void spare_first_in(struct choosing *choosing, struct span *span)
{
    for (unsigned word = 0; word < span_word_count(span); word++) {
        for (uint64_t lost = span_garbage(span, word); lost; lost &= lost - 1) {
            struct slot slot = {span, word * WORD_BITS + __builtin_ctzll(lost)};
            if (!has_room(span) || !spare(choosing, slot)) return;
            grace_account_of(span)->own_bytes += span->slot_size;
            grace_account_of(span)->has_overflowed = !has_room(span);
        }
    }
}

static size_t room_for_following(void)
{
    return FOLLOWED_ALLOWANCES * allowance - grace_accounts.followed_bytes;
}

static void follow_pointer(uintptr_t address, const void *at, void *choosing)
{
    (void)at;
    struct slot slot = slot_containing((void *)address);
    if (slot_exists(slot) && span_garbage(slot.span, slot.index / WORD_BITS) & slot_bit(slot) &&
        !span_is_for_families(slot.span) && slot.span->slot_size <= room_for_following() &&
        spare(choosing, slot))
        grace_accounts.followed_bytes += slot.span->slot_size;
}

static void follow_range(uintptr_t start, uintptr_t end, void *choosing)
{
    pointers_each(start, end, follow_pointer, choosing);
}

static bool is_worth_following(const struct span *span)
{
    enum { TOO_LITTLE = 256 };
    return room_for_following() >= TOO_LITTLE && !span_is_pointer_free(span);
}

/* A block that was spared earlier may now be the last to point to another. */
static void follow_earlier(struct choosing *choosing, size_t span_count)
{
    for (const struct spared_span *at = spared.spans; at < spared.spans + span_count; at++) {
        struct span *span = spared_span_itself(at);
        if (!grace_is_due(at) || !is_worth_following(span)) continue;
        for (unsigned word = 0; word < span_word_count(span); word++)
            slots_each_written(span, word, span_spared_words(span)[word], &choosing->pages,
                               follow_range, choosing);
    }
}

/* Breadth first: what is hidden tends to be a wide table, and what is deep a leaked queue. */
static bool read_choices(struct choosing *choosing)
{
    enum { AHEAD = 16 };
    while (read_count < choice_count) {
        if (!has_time(choosing, 1)) return false;
        size_t i = read_count++;
        if (hiding_keeps_account(choice_at(i)->account)) continue; /* it may have been freed */
        if (i + AHEAD < choice_count) {
            __builtin_prefetch(choice_at(i + AHEAD)->block);
            __builtin_prefetch(choice_at(i + AHEAD)->block + MACHINE_CACHE_LINE - 1);
        }
        struct slot slot = slot_containing(choice_at(i)->block);
        if (span_has_flag(slot.span, SPAN_REMAPPED)) continue;
        choice_at(i)->digest = slot_digest(slot, &choosing->pages);
        spared_add(slot)->digest += choice_at(i)->digest;
        if (is_worth_following(slot.span))
            slot_each_written(slot, &choosing->pages, follow_range, choosing);
    }
    return true;
}

static void shadow_pointer(uintptr_t address, const void *at, void *unused)
{
    (void)at, (void)unused;
    struct slot slot = slot_containing((void *)address);
    if (slot_exists(slot) && slot_is_spared(slot))
        spared_notes_of(slot)->shadowed |= slot_bit(slot);
}

static void shadow_range(uintptr_t start, uintptr_t end, void *unused)
{
    pointers_each(start, end, shadow_pointer, unused);
}

/* A stale copy of a spared block's address must not pass for the program showing it. Those in free
 * memory are wiped before it is used again. Those in dead parts of stacks can only be noted, and so
 * can those that have come back to life since an earlier call ran out of time. */
static void rule_out_stale_copies(struct choosing *choosing, size_t earlier_choices)
{
    for (size_t i = 0; i < earlier_choices; i++)
        if (!hiding_keeps_account(choice_at(i)->account) &&
            slot_is_marked(slot_containing(choice_at(i)->block)))
            shadow_pointer((uintptr_t)choice_at(i)->block, NULL, NULL);
    sweep_distrust_free_memory((struct heap_locked){0});
    for (size_t i = 0; i < mappings_count(); i++) {
        struct mapping *mapping = mappings_at(i);
        if (mapping->dead_end && !heap_contains((void *)mapping->dead_start))
            sparse_each_written(&choosing->pages, mapping, mapping->dead_start, mapping->dead_end,
                                shadow_range, NULL);
    }
}

/* The heap hands out its lowest addresses first, so those are the nearest that it has to an age.
 * Going by units, and not from span to span, lets the processor fetch many at once. */
static void choose(void *argument)
{
    struct choosing *choosing = argument;
    size_t earlier_spans = spared.span_count, earlier_choices = choice_count;
    for (uint32_t unit = 1, end = heap_unit_count(); unit < end; unit++) {
        struct span *span = &heap.spans[unit];
        if (heap.first_unit[unit] != unit || span_is_for_families(span) || !has_room(span))
            continue;
        size_t before = choice_count;
        spare_first_in(choosing, span);
        if (!has_time(choosing, choice_count - before)) return;
    }
    follow_earlier(choosing, earlier_spans);
    if (!read_choices(choosing)) return;
    if (choice_count) rule_out_stale_copies(choosing, earlier_choices);
    grace_accounts.is_choosing = false;
}

/* What is spared must not be what makes malloc fail. */
static size_t most_bytes(void)
{
    static const int resources[] = {RLIMIT_AS, RLIMIT_DATA};
    size_t least = footprint_limit() < outer_limit ? footprint_limit() : outer_limit;
    for (size_t i = 0; i < sizeof resources / sizeof *resources; i++) {
        struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
        system_call(SYS_prlimit64, 0, resources[i], NULL, &limit);
        if (limit.rlim_cur < least) least = limit.rlim_cur;
    }
    return least / SHARE_OF_LIMIT;
}

/* If the tables cannot grow, less is spared: only reclaiming can bring memory back. A fault leaves
 * blocks without their digests, so then grace starts afresh. */
enum keep_decision sparing_choose(const struct world *world, uint64_t deadline)
{
    if (!grace_accounts.is_choosing) choice_count = read_count = 0;
    if (!allowance) return KEEP_DECIDED;
    sparing_forget_hidden();
    struct choosing choosing = {pages_open(), most_bytes(), .deadline = deadline};
    grace_accounts.is_choosing = true;
    bool has_finished = faults_catch(world, choose, &choosing);
    pages_close(&choosing.pages);
    if (!has_finished) sparing_forget();
    return !has_finished                ? KEEP_FAULTED
           : grace_accounts.is_choosing ? KEEP_OUT_OF_TIME
                                        : KEEP_DECIDED;
}

const struct choice *sparing_choices(size_t *count)
{
    for (size_t i = 0; i < choice_count; i++) {
        struct slot slot = slot_containing(choice_at(i)->block);
        choice_at(i)->is_shadowed = spared_notes_of(slot)->shadowed & slot_bit(slot);
    }
    *count = choice_count;
    return choice_at(0);
}

/* A fitted class is smaller than its standard one. */
static size_t least_slot_of(unsigned account)
{
    if (account >= SLOT_SIZES) return LARGEST_SLOT;
    return (account ? size_classes[account - 1].slot_size : 0) + GRANULE;
}

size_t sparing_most_choices(void)
{
    if (!allowance) return 0;
    size_t most = FOLLOWED_ALLOWANCES * allowance / GRANULE;
    for (unsigned i = 0; i < GRACE_ACCOUNTS; i++) most += 2 + allowance / least_slot_of(i);
    return most < heap_extent() / GRANULE ? most : heap_extent() / GRANULE;
}

void sparing_before_sweep(void)
{
    region_shrink(&queue, 0);
    for (size_t i = 0; i < spared.span_count; i++)
        heap.has_survivor[spared.spans[i].first_unit] = true;
}

void sparing_forget_hidden(void)
{
    if (!hiding_kind_count()) return;
    for (size_t i = spared.span_count; i--;)
        if (hiding_keeps_account(spared.spans[i].account)) spared_remove(&spared.spans[i]);
    for (unsigned i = 0; i < GRACE_ACCOUNTS; i++) {
        if (!hiding_keeps_account(i)) continue;
        grace_accounts.bytes -= grace_accounts.of[i].bytes;
        grace_accounts.of[i] = (struct grace_account){0};
    }
}

void sparing_forget(void)
{
    spared_remove_all();
    grace_accounts = (struct grace_accounts){.hidden_blocks = grace_accounts.hidden_blocks};
}
