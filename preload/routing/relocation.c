#include "preload/routing/relocation.h"

#include "collectors/cycle/cycle.h"
#include "collectors/heap/contents.h"
#include "collectors/heap/page_move.h"
#include "collectors/heap/space.h"
#include "collectors/heap/watcher.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/critical.h"

#include <string.h>
#include <sys/mman.h>

enum {
    PIECE = MACHINE_HUGE_PAGE,
    WORD = sizeof(void *),
    LEAST_EMPTIED = 1 << 20, /* a smaller block's pages are soon used again, as a rule */
    MOST_KEPT_WARM = 32 << 20,
};

struct relocation {
    char *target, *source;
    size_t size;
    bool is_target_zero;
};

/* The bytes before the first whole chunk. */
static size_t head_of(const char *block)
{
    return -(uintptr_t)block % PIECE;
}

static bool has_whole_chunk(const char *block, size_t size)
{
    return head_of(block) + PIECE <= size;
}

/* A program that grows and frees blocks in a loop would fault every page in anew each time, if
 * moving left none behind. So for the bytes that it frees, as many may stay. Threads can overwrite
 * each other's count, which does no harm. */
static _Atomic size_t allowance;

void relocation_note_free(size_t size)
{
    if (size < LEAST_EMPTIED) return;
    size += allowance;
    allowance = size < MOST_KEPT_WARM ? size : MOST_KEPT_WARM;
}

static bool spend_allowance(size_t size)
{
    size_t left = allowance;
    if (size <= left) allowance = left - size;
    return size <= left;
}

static bool is_likely_to_stay(const struct span *span)
{
    return span->slot_size <= allowance && contents_look_filled(span->start, span->slot_size);
}

/* Pages move only between blocks that lie alike in their chunks. A copy fits into more gaps. */
struct request relocation_request(const char *old, struct request request)
{
    const struct span *span = span_containing(old);
    if (large_is_being_filled(span, request.size)) request.use = USE_GROWING;
    if (has_whole_chunk(old, span->slot_size) && !is_likely_to_stay(span)) {
        request.alignment = PIECE;
        request.phase = (uintptr_t)old % PIECE / UNIT;
    }
    return request;
}

static void copy(const struct relocation *relocation, size_t start, size_t end)
{
    if (end > relocation->size) end = relocation->size;
    contents_copy(relocation->target + start, relocation->source + start, end - start,
                  relocation->is_target_zero);
}

static bool may_move(const struct relocation *relocation)
{
    return head_of(relocation->source) == head_of(relocation->target) &&
           has_whole_chunk(relocation->source, relocation->size) && !cycle_armed_tracker() &&
           !system_has_programs_filter();
}

/* Returns how far the contents have got. A tracker is armed only in a stop, and so not within the
 * critical section. */
static size_t move_pages(const struct relocation *relocation)
{
    if (!may_move(relocation)) return 0;
    size_t done = head_of(relocation->source);
    copy(relocation, 0, done + WORD);
    critical_enter();
    struct heap_locked locked = central_lock();
    if (!cycle_armed_tracker() && !watcher_find()) {
        done += page_move(locked, relocation->target + done, relocation->source + done,
                          relocation->size - done);
        copy(relocation, done, done + WORD);
    }
    central_unlock(locked);
    critical_leave();
    return done;
}

static void give_back(const char *start, size_t size)
{
    critical_enter();
    struct heap_locked locked = central_lock();
    if (!watcher_find()) space_discard_pages(heap_offset_of(start), size);
    central_unlock(locked);
    critical_leave();
}

/* Pieces end with the source's chunks, so that a huge page goes back whole. */
static void copy_and_give_back(const struct relocation *relocation, size_t done)
{
    for (size_t end; done < relocation->size; done = end) {
        end = done + 1 + head_of(relocation->source + done + 1);
        copy(relocation, done, end + WORD);
        if (end < relocation->size) give_back(relocation->source + done, end - done);
    }
}

/* Copying onto pages that are there already takes no memory. */
static bool is_plain_copy_best(const char *target, const char *source, size_t size)
{
    if (size >= MOST_KEPT_WARM) return false;
    bool is_filled = contents_look_filled(source, size);
    return (is_filled && size < LEAST_EMPTIED) || contents_look_filled(target, size) ||
           (is_filled && spend_allowance(size));
}

struct unit_run relocation_carry(char *target, char *source, size_t size, bool may_empty)
{
    struct relocation relocation = {target, source, size, false};
    if (is_plain_copy_best(target, source, size)) {
        memcpy(target, source, size);
        return (struct unit_run){0};
    }
    if (size < LEAST_EMPTIED || !may_empty || watcher_find()) {
        copy(&relocation, 0, size);
        return (struct unit_run){0};
    }
    relocation.is_target_zero = !system_call(SYS_madvise, target, size, MADV_DONTNEED);
    copy_and_give_back(&relocation, move_pages(&relocation));
    const struct span *span = span_containing(source);
    return (struct unit_run){span_first_unit(span), span_unit_count(span)};
}
