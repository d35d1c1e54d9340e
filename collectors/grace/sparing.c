#include "collectors/grace/sparing.h"

#include "collectors/grace/accounts.h"
#include "collectors/grace/hiding.h"
#include "collectors/heap/digest.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/space.h"
#include "collectors/heap/sweep.h"
#include "collectors/mark/pointers.h"
#include "stackscan/faults.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

#include <string.h>
#include <sys/resource.h>

enum {
    FOLLOWED_ALLOWANCES = 4, /* for all that spared blocks lead to, whatever its size */
    PAIR_ALLOWANCES = 8,     /* a block smaller than this leaves room for a second */
    SHARE_OF_LIMIT = 8,
};

struct grace_accounts grace_accounts;

static size_t allowance;
static struct region table = {.limit = LARGEST_HEAP / UNIT * WORDS_PER_UNIT * sizeof *heap.spared};
static struct region queue = {.limit = (size_t)16 << 30}; /* of the blocks spared just now */

struct choosing {
    struct pages pages;
    size_t most_bytes; /* of all sizes together */
    size_t count;      /* in the queue */
};

void sparing_start(size_t bytes)
{
    allowance = bytes < LARGEST_HEAP ? bytes : LARGEST_HEAP;
}

bool sparing_is_on(void)
{
    return allowance;
}

bool sparing_add(struct span *span, unsigned word, uint64_t slots, uint64_t shadowed)
{
    if (!span_has_flag(span, SPAN_HAS_SPARED)) {
        size_t words = (span_first_unit(span) + 1) * (size_t)WORDS_PER_UNIT;
        if (!region_grow(&table, words * sizeof *heap.spared)) return false;
        heap.spared = (struct spared_bits *)table.base;
        memset(span_spared_bits(span), 0, span_word_count(span) * sizeof *heap.spared);
        atomic_fetch_or(&span->flags, SPAN_HAS_SPARED);
    }
    span_spared_bits(span)[word].spared |= slots;
    span_spared_bits(span)[word].shadowed |= shadowed;
    return true;
}

/* The protection of a remapped span's pages is the program's, so they are left unread. */
static bool can_be_read(const struct span *span)
{
    return !span_has_flag(span, SPAN_REMAPPED);
}

static bool spare(struct choosing *choosing, struct slot slot)
{
    size_t size = slot.span->slot_size;
    if (grace_accounts.bytes + size > choosing->most_bytes) return false;
    uint64_t digest = can_be_read(slot.span) ? slot_digest(slot, &choosing->pages) : 0;
    char **entry = region_element(&queue, choosing->count, sizeof *entry);
    if (!entry || !sparing_add(slot.span, slot.index / WORD_BITS, slot_bit(slot), 0)) return false;
    *entry = slot_start(slot);
    choosing->count++;
    struct grace_account *account = grace_account_of(slot.span);
    account->digest += digest;
    account->blocks++;
    account->bytes += size;
    grace_accounts.bytes += size;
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
    return room_for_following() >= TOO_LITTLE && can_be_read(span) && !span_is_pointer_free(span);
}

/* A block that was spared earlier may now be the last to point to another. */
static void follow_earlier_in(struct choosing *choosing, struct span *span)
{
    for (unsigned word = 0; word < span_word_count(span); word++)
        slots_each_written(span, word, span_spared_bits(span)[word].spared, &choosing->pages,
                           follow_range, choosing);
}

/* Breadth first: what is hidden tends to be a wide table, and what is deep a leaked queue. */
static void follow(struct choosing *choosing)
{
    for (struct span *span = grace_next_span(NULL); span; span = grace_next_span(span))
        if (grace_account_of(span)->is_due && is_worth_following(span))
            follow_earlier_in(choosing, span);
    for (size_t i = 0; i < choosing->count; i++) {
        struct slot slot = slot_containing(((char **)queue.base)[i]);
        if (is_worth_following(slot.span))
            slot_each_written(slot, &choosing->pages, follow_range, choosing);
    }
}

static void shadow_pointer(uintptr_t address, const void *at, void *unused)
{
    (void)at, (void)unused;
    struct slot slot = slot_containing((void *)address);
    if (slot_exists(slot) && slot_is_spared(slot))
        span_spared_bits(slot.span)[slot.index / WORD_BITS].shadowed |= slot_bit(slot);
}

static void shadow_range(uintptr_t start, uintptr_t end, void *unused)
{
    pointers_each(start, end, shadow_pointer, unused);
}

/* A stale copy of a spared block's address must not pass for the program showing it. Those in free
 * memory are wiped before it is used again. Those in dead parts of stacks can only be noted. */
static void rule_out_stale_copies(struct choosing *choosing)
{
    sweep_distrust_free_memory((struct heap_locked){0});
    for (size_t i = 0; i < mappings_count(); i++) {
        const struct mapping *mapping = mappings_at(i);
        if (mapping->dead_end && !heap_contains((void *)mapping->dead_start))
            pages_each_written(&choosing->pages, mapping->kind, mapping->dead_start,
                               mapping->dead_end, shadow_range, NULL);
    }
}

/* The heap hands out its lowest addresses first, so those are the nearest that it has to an age. */
static void choose(void *argument)
{
    struct choosing *choosing = argument;
    for (struct span *span = span_at_or_after(1); span; span = span_after(span))
        if (!span_is_for_families(span) && has_room(span)) spare_first_in(choosing, span);
    follow(choosing);
    if (choosing->count) rule_out_stale_copies(choosing);
}

/* What is spared must not be what makes malloc fail. */
static size_t most_bytes(void)
{
    static const int resources[] = {RLIMIT_AS, RLIMIT_DATA};
    size_t least = footprint_limit();
    for (size_t i = 0; i < sizeof resources / sizeof *resources; i++) {
        struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
        system_call(SYS_prlimit64, 0, resources[i], NULL, &limit);
        if (limit.rlim_cur < least) least = limit.rlim_cur;
    }
    return least / SHARE_OF_LIMIT;
}

/* If the tables cannot grow, less is spared: only reclaiming can bring memory back. */
enum obstacle sparing_choose(const struct world *world)
{
    if (!allowance) return OBSTACLE_NONE;
    struct choosing choosing = {.pages = pages_open(), .most_bytes = most_bytes()};
    bool has_finished = faults_catch(world, choose, &choosing);
    pages_close(&choosing.pages);
    region_shrink(&queue, 0);
    return has_finished ? OBSTACLE_NONE : OBSTACLE_UNREADABLE_ROOT;
}

static void forget_span(struct span *span)
{
    atomic_fetch_and(&span->flags, ~SPAN_HAS_SPARED);
}

/* All blocks of a size that the program hides are marked, and need no more sparing. */
void sparing_before_sweep(void)
{
    for (struct span *span = grace_next_span(NULL); span; span = grace_next_span(span)) {
        heap.has_survivor[span_first_unit(span)] = true;
        if (hiding_keeps(span)) forget_span(span);
    }
    for (unsigned i = 0; i < GRACE_ACCOUNTS; i++) {
        if (!hiding_keeps_account(i)) continue;
        grace_accounts.bytes -= grace_accounts.of[i].bytes;
        grace_accounts.of[i] = (struct grace_account){0};
    }
}

void sparing_forget(void)
{
    for (struct span *span = grace_next_span(NULL); span; span = grace_next_span(span))
        forget_span(span);
    grace_accounts = (struct grace_accounts){.hidden_blocks = grace_accounts.hidden_blocks};
}
