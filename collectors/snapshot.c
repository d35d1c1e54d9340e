/* Yuasa's snapshot at the beginning, with copy-on-write for a barrier. A hidden child marks a
 * frozen copy of the process and lists its garbage. What was garbage then is garbage still, so the
 * parent reclaims exactly that, and whatever was allocated since counts as live. */
#include "collectors/collector.h"
#include "collectors/finalizers.h"
#include "collectors/grace/handover.h"
#include "collectors/grace/sparing.h"
#include "collectors/heap/sweep.h"
#include "collectors/survey.h"
#include "stackscan/linux/system.h"

enum phase { FORKING, WAITING, CONDEMNING, RELEASING };

struct verdict {
    _Atomic size_t marked_bytes; /* so far */
    size_t root_bytes, count;
    size_t
        due_count; /* of the first entries, whose bits are a block with a finalizer that is due */
    struct garbage {
        uint32_t first_unit, word;
        uint64_t bits;
    } garbage[];
};

static struct snapshot snapshot = {.shared = {.limit = (size_t)32 << 30, .is_shared = true}};
static size_t condemned_count, allocated_at_fork, verdict_size;

static struct handover *handover(void)
{
    return (struct handover *)((char *)snapshot_result(&snapshot) + verdict_size);
}

static bool mark_in_child(void *argument)
{
    struct cycle *cycle = argument;
    struct verdict *verdict = snapshot_result(&snapshot);
    cycle->progress = &verdict->marked_bytes;
    size_t due_before = finalizers_due_count();
    if (!cycle_mark(cycle) || sparing_choose(&cycle->world, UINT64_MAX)) return false;
    handover_write(handover());
    for (size_t i = due_before; i < finalizers_due_count(); i++)
        verdict->garbage[verdict->count++] =
            (struct garbage){.bits = (uintptr_t)finalizers_due_block(i)};
    verdict->due_count = verdict->count;
    for (const struct span *span = span_at_or_after(1); span; span = span_after(span))
        for (uint32_t word = 0; word < span_word_count(span); word++)
            if (span_garbage(span, word))
                verdict->garbage[verdict->count++] =
                    (struct garbage){span_first_unit(span), word, span_garbage(span, word)};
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

static bool take_snapshot(struct cycle *cycle)
{
    if (!sweep_finish_before(system_now() + CYCLE_STEP_TIME)) return false;
    if (!cycle_stop(cycle)) return true;
    sweep_start_marks_afresh(cycle->locked);
    allocated_at_fork = sweep_allocated_bytes();
    size_t entries = (size_t)heap_unit_count() * WORDS_PER_UNIT + finalizers_before_snapshot();
    verdict_size = sizeof(struct verdict) + entries * sizeof(struct garbage);
    size_t size = verdict_size + handover_prepare(cycle->locked);
    if (!survey_fork(&cycle->world, &snapshot, size, mark_in_child, cycle))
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
    cycle->root_bytes = verdict->root_bytes;
    condemned_count = verdict->due_count;
    cycle->is_marking = false;
    cycle->phase = CONDEMNING;
    return false;
}

/* A span with garbage in it cannot have been released, so it is still the same span. Should the
 * program have shown meanwhile that it hides pointers, the cycle is dropped. */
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
    if (handover_read(handover())) {
        for (size_t i = 0; i < verdict->due_count; i++)
            finalizers_make_due((void *)verdict->garbage[i].bits);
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

const struct collector snapshot_collector = {"snapshot", DRIVEN_BY_CHILD, NULL, step, forget};
