/* What the suites for the exact heap share. They use only its public header. */
#pragma once
#include "collectors/exact/houki_exact.h"
#include "tests/support/suite.h"

#include <string.h>

#define NOINLINE __attribute__((noinline))

/* Unlike ck_assert, this costs nothing while it holds. */
#define REQUIRE(fact) ((fact) ? (void)0 : ck_abort_msg("%s", #fact))

static const char *const exact_collectors[] = {
    "cheney",         "depth-first", "hierarchical",     "ordered",      "ordered:bit",
    "ordered:bitmap", "lisp2",       "two-finger",       "generational", "generational:cards",
    "train",          "refcount",    "deferred-refcount"};

enum { EXACT_COLLECTORS = COUNT_OF(exact_collectors), KB = 1 << 10, MB = 1 << 20 };

/* A pair has two fields and a number; a mortal is a pair with a finalizer. */
enum { PAIR = 1, MORTAL, VECTOR, BLOB };

static houki_heap *heap;
static size_t deaths;

static inline void count_death(void *bytes, size_t size)
{
    REQUIRE(bytes && size == sizeof(long));
    deaths++;
}

static inline void open_heap(const char *collector, size_t max_bytes)
{
    static const struct houki_type types[] = {
        {.fields = 2, .bytes = sizeof(long)},
        {.fields = 2, .bytes = sizeof(long), .finalize = count_death},
        {.array = HOUKI_ARRAY_OF_FIELDS},
        {.array = HOUKI_ARRAY_OF_BYTES}};
    ck_assert_ptr_nonnull(heap = houki_heap_create(collector, max_bytes));
    for (int i = 0; i < COUNT_OF(types); i++)
        ck_assert_int_eq(houki_define_type(heap, &types[i]), PAIR + i);
}

static inline houki_value make(int type, long number, houki_value first, houki_value second)
{
    houki_value pair = houki_new(heap, type, 0);
    REQUIRE(pair && houki_set(heap, pair, 0, first) && houki_set(heap, pair, 1, second));
    *(long *)houki_bytes(heap, pair) = number;
    return pair;
}

static inline long number_of(houki_value pair)
{
    return *(long *)houki_bytes(heap, pair);
}

static inline struct houki_heap_statistics statistics(void)
{
    struct houki_heap_statistics all;
    REQUIRE(houki_heap_read_statistics(heap, &all, sizeof all));
    return all;
}

/* Wipes the handles that finished calls have left below the caller. */
__attribute__((noinline, unused)) static void scrub(void)
{
    char dead[32 * KB];
    explicit_bzero(dead, sizeof dead);
}

#define COLLECT() (scrub(), REQUIRE(houki_heap_collect(heap)))

static inline void churn(size_t bytes)
{
    for (size_t i = 0; i < bytes / 32; i++) REQUIRE(houki_new(heap, PAIR, 0));
}
