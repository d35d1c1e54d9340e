#include "collectors/pacing.h"

#include "collectors/heap/sweep.h"
#include "collectors/trigger.h"

enum { PATIENT_ATTEMPTS = 2 };

static _Atomic int64_t start;
static _Atomic size_t expected_bytes, marked_bytes;
static atomic_bool is_marking, is_struggling;

/* All that is allocated may be live. */
void pacing_begin(void)
{
    start = trigger_net_allocated();
    expected_bytes = sweep_allocated_bytes();
    marked_bytes = 0;
    is_marking = is_struggling = false;
}

void pacing_note_progress(const struct cycle *cycle)
{
    marked_bytes = cycle->marker->marked_bytes;
    is_marking = cycle->is_marking;
    is_struggling = cycle->attempts >= PATIENT_ATTEMPTS && !cycle->has_condemned;
}

void pacing_postpone(void)
{
    trigger_attention = trigger_net_allocated() + PACING_STEP;
}

bool pacing_is_behind(void)
{
    int64_t grown = trigger_net_allocated() - start;
    if (is_struggling || grown >= (int64_t)trigger_runway()) return true;
    return is_marking &&
           (__int128)grown * expected_bytes > (__int128)marked_bytes * trigger_runway();
}

bool pacing_is_between_marking(void)
{
    return !is_marking;
}
