#include "collectors/heap/families.h"

#include "collectors/heap/sweep.h"

#include <string.h>

#define LINE_STARTS UINT64_C(0x1111111111111111)

/* The slots at which `count` free ones begin, whatever lines those are in. */
static uint64_t starts_of_room(uint64_t free, size_t count)
{
    uint64_t starts = free;
    for (size_t i = 1; i < count; i++) starts &= free >> i;
    return starts;
}

/* The allocated slot of a family that has this address, in a span that is swept; or one with no
 * span. Sweeping cannot release a span that holds a live block, but the address may be a stale one.
 */
static struct slot find_member(struct heap_locked locked, const void *address)
{
    struct slot none = {0};
    if (!heap_contains(address) || !span_is_for_families(span_containing(address))) return none;
    struct span *span = span_containing(address);
    if (span->epoch != central.epoch) central_give_span(locked, span, sweep_span(locked, span));
    struct slot slot = slot_containing(address);
    return slot_is_allocated(slot) ? slot : none;
}

static bool find_room_beside(struct slot parent, size_t count, struct slot *room)
{
    size_t line = parent.index % WORD_BITS / SLOTS_PER_LINE * SLOTS_PER_LINE;
    uint64_t starts = starts_of_room(slot_word(parent)->free & UINT64_C(0xf) << line, count);
    if (starts)
        *room = (struct slot){parent.span,
                              parent.index / WORD_BITS * WORD_BITS + __builtin_ctzll(starts)};
    return starts;
}

static void put_in_pool(struct span *span)
{
    span_set_place(span, SPAN_POOLED);
    span_list_push(&central.pool[FAMILY_CLASS], span);
}

/* Spans that are taken together lie together, so the processor's prefetching carries on from one to
 * the next. The more there have been, the more are taken. */
static void fill_pool(struct heap_locked locked)
{
    enum { MOST_AT_ONCE = 32, SHARE_OF_SO_FAR = 4 };
    static size_t so_far;
    struct span *taken[MOST_AT_ONCE];
    size_t count = 0;
    while (count < MOST_AT_ONCE && count <= so_far / SHARE_OF_SO_FAR &&
           (taken[count] = central_take_span(locked, FAMILY_CLASS, DENSE)))
        count++;
    so_far += count;
    while (count) put_in_pool(taken[--count]);
}

static bool find_free_line(struct heap_locked locked, struct slot *room)
{
    for (uint32_t *pool = &central.pool[FAMILY_CLASS];;) {
        if (!*pool) fill_pool(locked);
        if (!*pool) return false;
        struct span *span = &heap.spans[*pool];
        for (size_t word = 0; word < span_word_count(span); word++) {
            uint64_t lines = starts_of_room(span->bits[word].free, SLOTS_PER_LINE) & LINE_STARTS;
            if (!lines) continue;
            *room = (struct slot){span, word * WORD_BITS + __builtin_ctzll(lines)};
            return true;
        }
        span_list_remove(pool, span);
        span_set_place(span, SPAN_FULL);
    }
}

/* Zeroing also makes the page count as written before any stop, which a marker beside the program
 * needs: it may have marked only some of these slots, for an earlier block. */
void *family_allocate(const void *parent, size_t size)
{
    size_t count = size ? (size + GRANULE - 1) / GRANULE : 1;
    struct heap_locked locked = central_lock();
    struct slot room, member = find_member(locked, parent);
    bool has_room =
        (member.span && find_room_beside(member, count, &room)) || find_free_line(locked, &room);
    if (has_room) {
        uint64_t slots = ((UINT64_C(1) << count) - 1) * slot_bit(room);
        uint64_t *joined = family_joined_word(room.span, room.index / WORD_BITS);
        *joined = (*joined | slots) & ~slot_bit(room);
        __atomic_store_n(&slot_word(room)->free, slot_word(room)->free & ~slots, __ATOMIC_RELEASE);
        central_count((int64_t)(count * GRANULE));
    }
    central_unlock(locked);
    return has_room ? memset(slot_start(room), 0, count * GRANULE) : NULL;
}

static void free_slots(struct heap_locked locked, struct slot first)
{
    struct span *span = first.span;
    uint64_t slots = family_whole_blocks(span, first.index / WORD_BITS, slot_bit(first));
    slot_bits_free(slot_word(first), slots);
    central_count(-(int64_t)(__builtin_popcountll(slots) * GRANULE));
    uint64_t free = slot_word(first)->free;
    if (free == UINT64_MAX && span_count_free(span) == span->slot_count) {
        if (span_place(span) == SPAN_POOLED) span_list_remove(&central.pool[FAMILY_CLASS], span);
        central_give_span(locked, span, span->slot_count);
    } else if (span_place(span) == SPAN_FULL &&
               starts_of_room(free, SLOTS_PER_LINE) & LINE_STARTS) {
        put_in_pool(span);
    }
}

bool family_free(void *block)
{
    struct heap_locked locked = central_lock();
    struct slot slot = find_member(locked, block);
    bool is_valid =
        slot.span && slot_start(slot) == block && family_block_of(slot).first == slot.index;
    if (is_valid) free_slots(locked, slot);
    central_unlock(locked);
    return is_valid;
}
