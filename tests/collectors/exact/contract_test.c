/* What houki_exact.h promises, with good input and bad. */
#include "tests/collectors/exact/heaps.h"
#include "tests/support/string_tools.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#define assert_fails(call, reason)              \
    do {                                        \
        ck_assert(!(call));                     \
        const char *error = houki_last_error(); \
        ck_assert_ptr_nonnull(error);           \
        assert_contains(error, reason);         \
        ck_assert_ptr_null(houki_last_error()); \
    } while (0)

static houki_value root;

START_TEST(bad_objects_and_fields_are_refused)
{
    open_heap(NULL, 0);
    houki_value foreign = make(PAIR, 1, NULL, NULL);
    open_heap(NULL, 0);
    houki_value one = houki_from_integer(1), pair = make(PAIR, 2, one, one),
                vector = houki_new(heap, VECTOR, 3);
    assert_fails(houki_get(heap, pair, 2), "field 2 is out of range");
    assert_fails(houki_set(heap, vector, 3, one), "field 3 is out of range");
    assert_fails(houki_set(heap, pair, SIZE_MAX, one), "out of range");
    assert_fails(houki_get(heap, foreign, 0), "not a handle of this heap");
    assert_fails(houki_set(heap, pair, 0, foreign), "not a handle of this heap");
    assert_fails(houki_type_of(heap, (houki_value)((char *)pair + 4)), "not a handle of this heap");
    assert_fails(houki_bytes(heap, NULL), "not NULL");
    assert_fails(houki_length(heap, one), "not the integer 1");
    assert_fails(houki_get(NULL, pair, 0), "the heap is NULL");
    assert_fails(houki_heap_remove_roots(heap, &one), "no root range starts at");
    assert_fails(houki_heap_add_roots(heap, &one, SIZE_MAX), "not a range");
    ck_assert(houki_get(heap, pair, 0) == one && !houki_type_of(heap, one) && !houki_last_error());
}
END_TEST

START_TEST(bad_types_and_heaps_are_refused)
{
    assert_fails(houki_heap_create("che\033ney", 0),
                 "'che?ney' is not a collector: expected one of cheney,");
    assert_fails(houki_heap_create("cheney", 100), "expected 64 KiB to 16 GiB");
    assert_fails(houki_heap_create("cheney", SIZE_MAX), "expected 64 KiB to 16 GiB");
    open_heap(NULL, MB);
    assert_fails(houki_define_type(heap, NULL), "the type is NULL");
    assert_fails(houki_define_type(heap, &(struct houki_type){.fields = SIZE_MAX}), "malformed");
    assert_fails(houki_define_type(heap, &(struct houki_type){.bytes = SIZE_MAX}), "malformed");
    assert_fails(houki_define_type(heap, &(struct houki_type){.array = 7}),
                 "7 is no kind of array");
    assert_fails(houki_new(heap, 0, 0), "has no type 0");
    assert_fails(houki_new(heap, BLOB + 1, 0), "has no type 5");
    assert_fails(houki_new(heap, PAIR, 1), "has no array");
    assert_fails(houki_new(heap, VECTOR, SIZE_MAX / 8 + 2), "too small");
    while (houki_define_type(heap, &(struct houki_type){0})) continue;
    assert_contains(houki_last_error() ?: "", "65535 types");
    ck_assert_int_eq(houki_type_of(heap, houki_new(heap, UINT16_MAX, 0)), UINT16_MAX);
}
END_TEST

START_TEST(the_environment_chooses_unless_the_program_does)
{
    setenv("HOUKI_EXACT_COLLECTOR", " Train\r", true);
    open_heap(NULL, 0);
    ck_assert_str_eq(statistics().collector, "train");
    setenv("HOUKI_EXACT_COLLECTOR", "best", true);
    assert_fails(houki_heap_create(NULL, 0), "HOUKI_EXACT_COLLECTOR='best' is not a collector");
    open_heap("lisp2", 0);
    ck_assert_str_eq(statistics().collector, "lisp2");
}
END_TEST

START_TEST(integers_keep_their_63_bits)
{
    open_heap(exact_collectors[_i], 0);
    root =
        make(PAIR, 0, houki_from_integer(HOUKI_INTEGER_MIN), houki_from_integer(HOUKI_INTEGER_MAX));
    houki_value lookalike =
        make(PAIR, 0, (houki_value)((uintptr_t)houki_bytes(heap, root) | 1), NULL);
    houki_value before = houki_get(heap, lookalike, 0);
    COLLECT();
    ck_assert_int_eq(houki_to_integer(houki_get(heap, root, 0)), HOUKI_INTEGER_MIN);
    ck_assert_int_eq(houki_to_integer(houki_get(heap, root, 1)), HOUKI_INTEGER_MAX);
    ck_assert_ptr_eq(houki_get(heap, lookalike, 0), before);
}
END_TEST

static NOINLINE void fill_heap(size_t length)
{
    size_t count = 0;
    for (houki_value link; (link = houki_new(heap, VECTOR, length)); root = link, count++)
        houki_set(heap, link, 0, root);
    assert_contains(houki_last_error() ?: "", "the heap is full");
    ck_assert_uint_gt(statistics().used_bytes, 3 * MB / 2);
    for (; root; root = houki_get(heap, root, 0)) count--;
    ck_assert_uint_eq(count, 0);
}

START_TEST(a_full_heap_fails_and_stays_usable)
{
    open_heap(exact_collectors[_i], 4 * MB);
    assert_fails(houki_new(heap, VECTOR, MB), "the heap is full");
    for (size_t length = 1; length < 30000; length *= 13) {
        scrub();
        fill_heap(length);
    }
}
END_TEST

static void *use_a_long_list(void *unused)
{
    enum { LENGTH = 300000 };
    houki_value first = make(PAIR, 0, NULL, NULL), last = first;
    for (long i = 1; i < LENGTH; i++) last = make(PAIR, i, last, NULL);
    houki_set(heap, first, 1, last);
    COLLECT();
    for (long i = LENGTH; i--; last = houki_get(heap, last, 0)) REQUIRE(number_of(last) == i);
    return unused;
}

static void *collect_on_a_small_stack(void *collector)
{
    open_heap(collector, 0);
    void *(*volatile use)(void *) = use_a_long_list;
    use(NULL);
    COLLECT();
    REQUIRE(statistics().used_bytes == 0);
    return NULL;
}

START_TEST(no_collector_recurses_and_a_heap_has_one_thread)
{
    pthread_t thread;
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 96 * KB);
    ck_assert(
        !pthread_create(&thread, &small, collect_on_a_small_stack, (void *)exact_collectors[_i]));
    pthread_join(thread, NULL);
    assert_fails(houki_new(heap, PAIR, 0), "belongs to another thread");
    assert_fails(houki_heap_destroy(heap), "belongs to another thread");
}
END_TEST

static __thread houki_value in_thread_storage;

static NOINLINE void hide(houki_value *outside)
{
    churn(KB);
    in_thread_storage = make(MORTAL, 1, NULL, NULL);
    *outside = make(MORTAL, 2, NULL, NULL);
}

START_TEST(a_handle_out_of_sight_goes_stale)
{
    houki_value *outside = malloc(sizeof(houki_value));
    open_heap(NULL, 0);
    hide(outside);
    COLLECT();
    ck_assert_uint_eq(deaths, 1);
    ck_assert_int_eq(number_of(in_thread_storage), 1);
    assert_fails(houki_bytes(heap, *outside), "is stale");
    free(outside);
}
END_TEST

static void on_coroutine(void)
{
    houki_value own = make(MORTAL, 2, NULL, NULL);
    churn(6 * MB);
    REQUIRE(statistics().collections && number_of(own) == 2);
}

static NOINLINE void switch_to(void *stack, size_t size)
{
    static ucontext_t back, coroutine;
    volatile houki_value own = make(MORTAL, 1, NULL, NULL);
    churn(KB);
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = size};
    coroutine.uc_link = &back;
    makecontext(&coroutine, on_coroutine, 0);
    swapcontext(&back, &coroutine);
    ck_assert_uint_eq(deaths, 0);
    ck_assert_int_eq(number_of(own), 1);
}

/* The last is within what glibc calls the main thread's stack, but apart from it. */
START_TEST(on_another_stack_every_handle_is_kept)
{
    enum { SIZE = 64 * KB };
    char local[SIZE] = {0};
    static char global[SIZE];
    open_heap(NULL, 0);
    char *below = (char *)((uintptr_t)local & -4096) - 4 * MB;
    if (_i == 1) REQUIRE(houki_heap_add_roots(heap, local, SIZE));
    if (_i == 2)
        REQUIRE(mmap(below, SIZE, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == below);
    switch_to(_i == 0 ? global : _i == 1 ? local : below, SIZE);
}
END_TEST

static void allocate_in_finalizer(void *bytes, size_t size)
{
    REQUIRE(size == 3 && !memcmp(bytes, "abc", 3) && !houki_heap_destroy(heap));
    root = make(MORTAL, 0, root, NULL);
    churn(64 * KB);
}

static NOINLINE void lose_finalized(int count)
{
    int type = houki_define_type(
        heap, &(struct houki_type){.bytes = 3, .finalize = allocate_in_finalizer});
    while (count--) memcpy(houki_bytes(heap, houki_new(heap, type, 0)), "abc", 3);
}

START_TEST(finalizers_may_allocate_and_the_last_run_at_the_end)
{
    open_heap(exact_collectors[_i], 0);
    lose_finalized(100);
    COLLECT();
    ck_assert_uint_eq(deaths, 0);
    ck_assert(houki_heap_destroy(heap));
    ck_assert_uint_eq(deaths, 100);
}
END_TEST

START_TEST(many_heaps_live_side_by_side)
{
    enum { HEAPS = 10 * EXACT_COLLECTORS };
    houki_heap *heaps[HEAPS];
    houki_value pairs[HEAPS];
    for (int i = 0; i < HEAPS; i++) {
        open_heap(exact_collectors[i % EXACT_COLLECTORS], i % 2 ? 64 * KB : 0);
        heaps[i] = heap;
        pairs[i] = make(MORTAL, i, NULL, NULL);
        churn(128 * KB);
    }
    for (int i = 0; i < HEAPS; i++) {
        heap = heaps[i];
        COLLECT();
        REQUIRE(number_of(pairs[i]) == i && houki_heap_destroy(heap) && deaths == i + 1UL);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("contract");
    TCase *all = suite_add_case(suite, "contract");
    tcase_add_test(all, bad_objects_and_fields_are_refused);
    tcase_add_test(all, bad_types_and_heaps_are_refused);
    tcase_add_test(all, the_environment_chooses_unless_the_program_does);
    tcase_add_loop_test(all, integers_keep_their_63_bits, 0, EXACT_COLLECTORS);
    tcase_add_loop_test(all, a_full_heap_fails_and_stays_usable, 0, EXACT_COLLECTORS);
    tcase_add_loop_test(all, no_collector_recurses_and_a_heap_has_one_thread, 0, EXACT_COLLECTORS);
    tcase_add_test(all, a_handle_out_of_sight_goes_stale);
    tcase_add_loop_test(all, on_another_stack_every_handle_is_kept, 0, 3);
    tcase_add_loop_test(all, finalizers_may_allocate_and_the_last_run_at_the_end, 0,
                        EXACT_COLLECTORS);
    tcase_add_test(all, many_heaps_live_side_by_side);
    return suite;
}
