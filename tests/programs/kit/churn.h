/* Canaries are blocks with a known pattern. Churn leaks blocks of the same size and overwrites
 * them, so a canary that was wrongly reclaimed loses its pattern. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum {
    CANARY_SIZE = 88,
    CANARY_BYTE = 0xA5,
    MANY = 100, /* a stale copy of a pointer may save a few canaries by luck, but not this many */
    CHURN_MB = 32,
};

void *canary(void);
void *canary_of(size_t size);
bool is_intact(const void *block);
bool is_filled(const void *block, int byte, size_t size);

/* Over MANY slots. */
void canaries_fill(void *volatile *slots);
void canaries_verify(void *volatile *slots);
/* Fills, churns and verifies. */
void canaries_hold_in(void *volatile *slots);

/* Wipes the dead stack below the caller, and the scratch registers. */
void scrub(void);

void churn(void);
void churn_mb(size_t megabytes);
/* For canaries of another size. */
void churn_blocks_of(size_t size);

/* A live list, so that marking takes a while. */
void ballast(void);

/* Another thread churns between these calls, and for at least CHURN_MB in all. */
void churner_start(void);
void churner_stop(void);
size_t churner_megabytes(void);

/* Repeats a step while another thread churns. */
void while_churning(void (*step)(void));
