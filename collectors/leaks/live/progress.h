/* How far the analysis of the live heap has got. */
#pragma once
#include <stdint.h>

/* Each is the percentage at which a stage begins. */
enum stage {
    STAGE_SEARCH = 5,
    STAGE_GROUPS = 45,
    STAGE_NUMBERING = 55,
    STAGE_PREDECESSORS = 70,
    STAGE_DOMINATORS = 80,
    STAGE_SUMS = 92,
    STAGE_END = 100,
};

/* Is told many times a second, if it is set. */
extern void (*progress_listener)(unsigned percent);

static inline void progress_note(enum stage stage, enum stage next, uint64_t done, uint64_t total)
{
    enum { BETWEEN_NOTES = 1 << 16 };
    if (done % BETWEEN_NOTES || done >= total || !progress_listener) return;
    progress_listener(stage + (unsigned)((next - stage) * done / total));
}
