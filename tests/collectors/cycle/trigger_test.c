/* The trigger follows memory that is really in use: not what is untouched, nor what was freed. */
#include "tests/collectors/cycle/shapes.h"

#include <stdlib.h>

static struct shape_run run(const char *name, int collector)
{
    return shape_run(STRINGS(shapes, name), collector, NULL);
}

START_TEST(an_untouched_table_puts_no_collection_off)
{
    struct shape_run table = run("leak_beside_a_table", _i);
    ck_assert_uint_le(table.peak, 30);
    ck_assert_int_gt(document_integer(table.statistics, "marked_bytes"), 1 << 30);
    ck_assert_uint_le(run("leak_after_a_table", _i).peak, 40);
    ck_assert_uint_le(run("leak_beside_many_tables", _i).peak, 35);
}
END_TEST

START_TEST(nor_do_idle_buffers)
{
    ck_assert_uint_le(run("leak_beside_idle_buffers", _i).peak, 45);
}
END_TEST

START_TEST(idle_buffers_set_off_few_collections)
{
    ck_assert_int_le(run("many_idle_buffers", _i).collections, 14);
}
END_TEST

START_TEST(a_page_that_is_written_late_is_read)
{
    struct shape_run late = shape_run(STRINGS(shapes, "buffers_fill_up"), _i, "HOUKI_GRACE=0");
    ck_assert_int_ge(late.collections, 3);
}
END_TEST

START_TEST(the_trigger_comes_down_after_a_burst)
{
    ck_assert_int_le(strtol(run("leak_after_a_burst", _i).outcome.output, NULL, 10), 60);
}
END_TEST

START_TEST(and_after_several)
{
    ck_assert_int_le(strtol(run("leak_after_bursts", _i).outcome.output, NULL, 10), 75);
}
END_TEST

/* They come at 8 and 72 MiB. */
START_TEST(fruitless_collections_become_rare)
{
    struct shape_run growing = run("nothing_leaks", _i);
    ck_assert_int_le(growing.collections, 2);
    ck_assert_int_lt(document_integer(growing.statistics, "marked_bytes"), 100 << 20);
}
END_TEST

START_TEST(backing_off_keeps_a_nursery_small)
{
    json_t *timeline = json_object_get(
        shape_run(STRINGS(shapes, "nothing_leaks"), 0, "HOUKI_COLLECTOR=generational").statistics,
        "timeline");
    ck_assert_uint_ge(json_array_size(timeline), 4);
}
END_TEST

START_TEST(a_leak_of_another_size_ends_the_backing_off)
{
    ck_assert_uint_le(run("leak_after_loading", _i).peak, 215);
}
END_TEST

/* There are 48 bursts. */
START_TEST(vain_probes_become_rare)
{
    ck_assert_int_le(run("many_bursts", _i).collections, 24);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("trigger");
    TCase *all = suite_add_case(suite, "trigger"), *slow = suite_add_soak_case(suite, "bursts");
    tcase_add_loop_test(all, an_untouched_table_puts_no_collection_off, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, nor_do_idle_buffers, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, idle_buffers_set_off_few_collections, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, a_page_that_is_written_late_is_read, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, the_trigger_comes_down_after_a_burst, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, fruitless_collections_become_rare, 0, 2);
    tcase_add_loop_test(all, a_leak_of_another_size_ends_the_backing_off, 0, 2);
    tcase_add_test(all, backing_off_keeps_a_nursery_small);
    tcase_add_loop_test(slow, and_after_several, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(slow, vain_probes_become_rare, 0, COLLECTOR_NAME_COUNT);
    return suite;
}
