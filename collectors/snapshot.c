/* Yuasa's snapshot at the beginning, with copy-on-write for a barrier. A hidden child marks a
 * frozen copy of the process and lists its garbage. What was garbage then is garbage still, so the
 * parent reclaims exactly that, and whatever was allocated since counts as live. */
#include "collectors/cycle/collector.h"
#include "collectors/heap/sweep.h"
#include "collectors/keep/table.h"
#include "collectors/mark/memory_view.h"
#include "collectors/table.h"
#include "stackscan/linux/system.h"

enum phase { FORKING, WAITING, CONDEMNING, RELEASING };

struct verdict {
    _Atomic size_t marked_bytes; /* so far */
    size_t untouched_bytes, root_bytes, count;
    struct garbage {
        uint32_t first_unit, word;
        uint64_t bits;
    } garbage[];
};

static struct snapshot snapshot = {.shared = {.limit = (size_t)32 << 30, .is_shared = true}};
static size_t condemned_count, allocated_at_fork, verdict_size;

/* The keepers' part of the child's result. */
static void *keepers_room(void)
{
    return (char *)snapshot_result(&snapshot) + verdict_size;
}

static bool mark_in_child(void *argument)
{
    struct cycle *cycle = argument;
    struct verdict *verdict = snapshot_result(&snapshot);
    cycle->progress = &verdict->marked_bytes;
    if (!cycle_mark(cycle) || !cycle_settle_garbage(cycle)) return false;
    keep_snapshot_write(keepers_room());
    for (const struct span *span = span_at_or_after(1); span; span = span_after(span))
        for (uint32_t word = 0; word < span_word_count(span); word++)
            if (span_garbage(span, word))
                verdict->garbage[verdict->count++] =
                    (struct garbage){span_first_unit(span), word, span_garbage(span, word)};
    verdict->untouched_bytes = cycle->marker->untouched_bytes;
    verdict->root_bytes = cycle->root_bytes;
    verdict->marked_bytes = cycle->marker->marked_bytes;
    return true;
}

/* In a stop that has begun already. */
static bool finish_with_world_stopped(struct cycle *cycle)
{
    cycle->kind = CYCLE_FALLEN_BACK;
    if (cycle_mark(cycle)) cycle_begin_sweep(cycle, MARKS_ARE_LIVE);
    cycle_resume(cycle);
    snapshot_release(&snapshot, true);
    return true;
}

/* While the child lives, each page that the program writes is there twice. */
static bool has_room_for_copies(const struct cycle *cycle)
{
    return cycle->room_bytes >= cycle->resident_bytes;
}

static bool take_snapshot(struct cycle *cycle)
{
    if (!sweep_finish_before(system_now() + CYCLE_STEP_TIME)) return false;
    if (!cycle_stop(cycle) || cycle_try_plain_stop(cycle)) return true;
    sweep_start_marks_afresh(cycle->locked);
    allocated_at_fork = sweep_allocated_bytes();
    size_t entries = (size_t)heap_unit_count() * WORDS_PER_UNIT;
    verdict_size = sizeof(struct verdict) + entries * sizeof(struct garbage);
    size_t size = verdict_size + keep_snapshot_size(cycle->locked);
    if (!has_room_for_copies(cycle) ||
        !memory_view_fork(&cycle->world, &snapshot, size, mark_in_child, cycle))
        return finish_with_world_stopped(cycle);
    cycle_resume(cycle);
    cycle->kind = CYCLE_CONCURRENT;
    cycle->is_marking = true;
    cycle->phase = WAITING;
    return false;
}

static bool await_child(struct cycle *cycle)
{
    enum snapshot_state state = snapshot_poll(&snapshot);
    if (state == SNAPSHOT_FAILED) return !cycle_stop(cycle) || finish_with_world_stopped(cycle);
    const struct verdict *verdict = snapshot_result(&snapshot);
    cycle->marker->marked_bytes = verdict->marked_bytes;
    if (state == SNAPSHOT_WORKING) return false;
    cycle->marker->untouched_bytes = verdict->untouched_bytes;
    cycle->root_bytes = verdict->root_bytes;
    condemned_count = 0;
    cycle->is_marking = false;
    cycle->phase = CONDEMNING;
    return false;
}

/* A span with garbage in it cannot have been released, so it is still the same span. If the
 * program has meanwhile used a block that the child took for lost, a keeper drops the cycle. */
static bool condemn(struct cycle *cycle)
{
    enum { WORDS_IN_A_STEP = 8192 };
    const struct verdict *verdict = snapshot_result(&snapshot);
    for (int i = 0; i < WORDS_IN_A_STEP && condemned_count < verdict->count; i++) {
        struct garbage garbage = verdict->garbage[condemned_count++];
        heap.spans[garbage.first_unit].bits[garbage.word].marked = garbage.bits;
    }
    if (condemned_count < verdict->count) return false;
    if (!cycle_stop(cycle)) return true;
    if (keep_snapshot_read(keepers_room())) {
        cycle_begin_sweep(cycle, MARKS_ARE_GARBAGE);
        cycle->allocated_bytes =
            allocated_at_fork; /* what came later is unmarked, but no garbage */
    }
    cycle_resume(cycle);
    cycle->phase = RELEASING;
    return false;
}

static bool step(struct cycle *cycle)
{
    switch ((enum phase)cycle->phase) {
    case FORKING: return take_snapshot(cycle);
    case WAITING: return await_child(cycle);
    case CONDEMNING: return condemn(cycle);
    default: return snapshot_release(&snapshot, false);
    }
}

static void forget(bool is_forked_child)
{
    if (is_forked_child) snapshot_forget(&snapshot);
    snapshot_release(&snapshot, true);
}

const struct collector snapshot_collector = {"snapshot", DRIVEN_BY_CHILD, .step = step,
                                             .forget = forget};
