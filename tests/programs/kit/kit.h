/* What every test program includes. Unless a case says otherwise, it is correct under glibc. */
#pragma once
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif
#include "tests/programs/kit/cases.h"
#include "tests/programs/kit/churn.h"
#include "tests/programs/kit/fallback.h"
#include "tests/programs/kit/system.h"
#ifdef __cplusplus
}
#endif

#define NOINLINE __attribute__((noinline))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

/* Traits for cases that look for races with a stop, or that are about the allocator alone. */
#define OFTEN_STOPPED .skips_ignore_free = true, .settings = "HOUKI_MIN_HEAP=256K HOUKI_GROWTH=0"
#define TRACKED .uses_both_trackers = true, .stays_concurrent = true, .skips_ignore_free = true
#define ALLOCATOR_ONLY .proof = PROOF_NONE, .adds_mode_off = true

#define REFUSED(allocation) (errno = 0, !(allocation) && errno == ENOMEM)
