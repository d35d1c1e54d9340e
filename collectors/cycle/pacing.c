#include "collectors/cycle/pacing.h"

#include "collectors/cycle/shrinking.h"
#include "collectors/cycle/trigger.h"
#include "collectors/heap/sweep.h"

enum { PACING_STEP = 64 << 10, PATIENT_ATTEMPTS = 2 };

static _Atomic int64_t start;
static _Atomic size_t expected_bytes, marked_bytes, room_bytes;
static atomic_bool is_marking, is_struggling, has_condemned;

/* All that is allocated may be live. */
void pacing_begin(const struct cycle *cycle)
{
    room_bytes = cycle->room_bytes;
    start = trigger_net_allocated();
    expected_bytes = sweep_allocated_bytes();
    marked_bytes = 0;
    is_marking = is_struggling = has_condemned = false;
}

void pacing_note_progress(const struct cycle *cycle)
{
    marked_bytes = cycle->marker->marked_bytes;
    is_marking = cycle->is_marking;
    has_condemned = cycle->has_condemned;
    is_struggling = cycle->attempts >= PATIENT_ATTEMPTS && !cycle->has_condemned;
}

static int64_t growth(void)
{
    return trigger_net_allocated() - start;
}

/* Once the heap has halved, the runway is one for a heap that is gone. */
static bool is_overdue(void)
{
    return is_struggling || shrinking_has_halved() || growth() >= (int64_t)trigger_runway();
}

void pacing_postpone(void)
{
    trigger_attention = is_overdue() ? INT64_MIN : trigger_net_allocated() + PACING_STEP;
}

bool pacing_is_behind(void)
{
    return is_overdue() || (is_marking && (__int128)growth() * expected_bytes >
                                              (__int128)marked_bytes * trigger_runway());
}

bool pacing_is_out_of_room(size_t size)
{
    return (__int128)growth() + size > room_bytes / 2;
}

unsigned pacing_steps(size_t size)
{
    enum { MOST_FOR_OVERSHOOT = 4 };
    int64_t runways = growth() / (int64_t)trigger_runway();
    return size / PACING_STEP + (runways < 1                    ? 1
                                 : runways < MOST_FOR_OVERSHOOT ? runways
                                                                : MOST_FOR_OVERSHOOT);
}

bool pacing_awaits_child(void)
{
    enum { RUNWAYS_TO_NEXT_CYCLE = 4 };
    return is_marking ||
           (has_condemned && growth() >= RUNWAYS_TO_NEXT_CYCLE * (int64_t)trigger_runway());
}

bool pacing_is_between_marking(void)
{
    return !is_marking;
}
