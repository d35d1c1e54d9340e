/* For programs that call houki.h. They are not linked with the library, which is preloaded. */
#pragma once
#define HOUKI_WEAK
#include "preload/houki.h"
#include "tests/programs/kit/kit.h"

/* Traits for a case that collects only when it asks to. */
#define ON_REQUEST .needs_houki = true, .proof = PROOF_NONE

static inline struct houki_statistics statistics_now(void)
{
    struct houki_statistics statistics;
    houki_read_statistics(&statistics, sizeof statistics);
    return statistics;
}

/* A stale copy of a pointer may keep a few blocks. */
static inline bool is_nearly(size_t found, size_t all)
{
    return found <= all && found >= all - all / 20;
}
