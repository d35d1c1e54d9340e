#include "collectors/heap/footprint.h"
#include "collectors/heap/size_class.h"
#include "collectors/heap/units.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <string.h>

enum { MOST_UNITS = 1 << 15, RUNS = 100 };

static bool is_used[MOST_UNITS] = {true};

static uint32_t lowest_fit(uint32_t count)
{
    for (uint32_t unit = 0, length = 0; unit < heap_unit_count(); unit++) {
        length = is_used[unit] ? 0 : length + 1;
        if (length == count) return unit + 1 - count;
    }
    return 0;
}

static struct unit_run take(uint32_t count)
{
    struct unit_shape shape = {count, 1, 0};
    struct unit_run run = {units_find(shape), count};
    ck_assert_uint_eq(run.first, lowest_fit(count));
    if (!run.first) run.first = units_make_room(shape);
    ck_assert_uint_eq(run.first, lowest_fit(count));

    struct unit_history history;
    ck_assert(units_take(run, SPARSE, &history));
    /* Touching every unit would be slow, so one in sixteen stands for them. */
    for (uint32_t unit = (run.first + 15) / 16 * 16; unit < run.first + count; unit += 16) {
        char *byte = heap.base + (size_t)unit * UNIT;
        ck_assert(!*byte || unit - history.dirty.first < history.dirty.count);
        *byte = 1;
    }
    memset(is_used + run.first, true, count);
    return run;
}

START_TEST(runs_are_the_lowest_that_fit)
{
    struct random random = {_i};
    struct unit_run runs[RUNS] = {0};
    size_t used = 0;
    for (int round = 0; round < 4000; round++) {
        struct unit_run *run = &runs[random_below(&random, RUNS)];
        if (run->count) {
            units_release(*run, false);
            memset(is_used + run->first, false, run->count);
            used -= run->count;
            run->count = 0;
        } else {
            *run = take(random_size(&random, 8));
            used += run->count;
        }
        if (round % 500 == 499) {
            units_trim(10 * UNIT);
            ck_assert_uint_le(units_dirty_bytes(), 10 * UNIT);
        }
        ck_assert_uint_eq(units_used_bytes(), used * UNIT);
        ck_assert_uint_eq(footprint_now(), used * UNIT);
    }
}
END_TEST

START_TEST(aligned_runs_are_free_and_take_no_padding)
{
    struct random random = {_i};
    struct unit_run runs[RUNS] = {0};
    size_t used = 0;
    for (int round = 0; round < 2000; round++) {
        struct unit_run *run = &runs[random_below(&random, RUNS)];
        units_release(*run, false);
        used -= run->count;
        struct unit_shape shape = {1 + random_below(&random, 70), 1 << random_below(&random, 12),
                                   0};
        shape.phase = random_below(&random, shape.step);
        *run = (struct unit_run){units_find(shape) ?: units_make_room(shape), shape.count};
        bool is_free = run->first;
        for (uint32_t i = 0; i < run->count; i++) is_free &= unit_is_free(run->first + i);
        ck_assert(is_free && units_take(*run, SPARSE, &(struct unit_history){0}));
        ck_assert_uint_eq(((uintptr_t)heap.base / UNIT + run->first) % shape.step, shape.phase);
        used += run->count;
        ck_assert_uint_eq(footprint_now(), used * UNIT);
    }
}
END_TEST

START_TEST(an_empty_heap_gives_back_its_addresses)
{
    units_release(take(5000), false);
    units_decay();
    ck_assert_uint_le(heap_extent(), 32 << 20);
    units_trim(0);
    ck_assert_uint_eq(heap_extent(), 2 << 20);
}
END_TEST

START_TEST(every_size_gets_the_smallest_larger_slot)
{
    size_classes_start();
    ck_assert_uint_eq(size_classes[SLOT_SIZES - 1].slot_size, LARGEST_SLOT);
    bool is_right = true;
    for (size_t size = 0; size < LARGEST_SLOT; size++) {
        unsigned index = size_class_of(size);
        is_right &= size_classes[index].slot_size > size;
        is_right &= !index || size_classes[index - 1].slot_size <= size;
        is_right &= size >= TABULATED_SIZES || size_class_table[size / GRANULE] == index;
        is_right &= size_classes[size_class_aligned(size, 4096)].slot_size % 4096 == 0;
    }
    ck_assert(is_right);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("units");
    TCase *all = suite_add_case(suite, "units");
    tcase_add_loop_test(all, runs_are_the_lowest_that_fit, 0, 3);
    tcase_add_loop_test(all, aligned_runs_are_free_and_take_no_padding, 0, 3);
    tcase_add_test(all, an_empty_heap_gives_back_its_addresses);
    tcase_add_test(all, every_size_gets_the_smallest_larger_slot);
    return suite;
}
