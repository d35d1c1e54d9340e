/* The live heap in reports. */
#include "tests/support/scenes.h"

static struct scene_run run_scene(const char *scene, int seed)
{
    struct scene_run run = scene_run("holding-O2", scene,
                                     STRINGS("HOUKI_REACHABLE=1", string_format("SEED=%d", seed)));
    assert_status(run.outcome, 0);
    const json_t *live = json_object_get(run.last, "reachable");
    json_int_t bytes = 0, blocks = 0, retained = INT64_MAX;
    for (size_t i = 0; i < json_array_size(live); i++) {
        const json_t *entry = json_array_get(live, i);
        bytes += document_integer(entry, "bytes");
        blocks += document_integer(entry, "blocks");
        ck_assert_int_le(document_integer(entry, "retained_bytes"), retained);
        retained = document_integer(entry, "retained_bytes");
        ck_assert_ptr_null(json_object_get(entry, "route"));
    }
    ck_assert_int_eq(document_integer(run.last, "reachable_bytes"), bytes);
    ck_assert_int_eq(document_integer(run.last, "reachable_blocks"), blocks);
    return run;
}

static const json_t *live_entry(const json_t *report, const char *function)
{
    const json_t *entry = report_entry(report, "reachable", function);
    ck_assert_msg(entry, "nothing live from %s", function);
    return entry;
}

START_TEST(a_random_graph_agrees_with_its_model)
{
    struct scene_run run = run_scene("a_random_graph", _i);
    const json_t *model = documents_parse(run.outcome.output);
    ck_assert_int_eq(json_array_size(model), 4);
    for (size_t maker = 0; maker < json_array_size(model); maker++) {
        const json_t *expected = json_array_get(model, maker);
        const json_t *entry = live_entry(run.last, string_format("make_%zu", maker));
        ck_assert_int_eq(document_integer(entry, "bytes"), document_integer(expected, "bytes"));
        ck_assert_int_eq(document_integer(entry, "retained_bytes"),
                         document_integer(expected, "retained_bytes"));
    }
}
END_TEST

START_TEST(a_long_list_is_one_step)
{
    const json_t *report = run_scene("a_long_list", 0).last, *list = live_entry(report, "push");
    ck_assert_str_eq(document_string(list, "path"), "journal->next...");
    ck_assert_int_eq(document_integer(list, "retained_bytes"), 200000 * 16 + 40);
    ck_assert_str_eq(document_string(live_entry(report, "make_text"), "path"),
                     "journal->next...->text");
}
END_TEST

START_TEST(so_is_one_from_many_stacks)
{
    const json_t *live = json_object_get(run_scene("a_list_from_many_stacks", 0).last, "reachable");
    ck_assert_int_eq(json_array_size(live), 200);
    for (size_t i = 0; i < json_array_size(live); i++) {
        const json_t *entry = json_array_get(live, i);
        ck_assert_str_eq(document_string(entry, "path"), "journal->next...");
        ck_assert_int_eq(document_integer(entry, "retained_bytes"), (200 - i) * 100 * 16);
    }
}
END_TEST

START_TEST(the_path_is_that_of_most_of_the_blocks)
{
    const json_t *entry = live_entry(run_scene("two_holders_of_one_stack", 0).last, "make_text");
    ck_assert_int_eq(document_integer(entry, "blocks"), 100);
    ck_assert_str_eq(document_string(entry, "path"), "journal->next...->text");
    ck_assert_str_eq(document_string(json_object_get(entry, "root"), "name"), "journal");
}
END_TEST

START_TEST(what_a_keeper_holds_is_live_too)
{
    const json_t *entry = live_entry(run_scene("an_ignored_list", 0).last, "push");
    ck_assert_str_eq(document_string(json_object_get(entry, "root"), "kind"), "kept");
    ck_assert_int_eq(document_integer(entry, "retained_bytes"), 10 * (16 + 40));
}
END_TEST

START_TEST(a_child_holds_what_it_inherited)
{
    const json_t *reports = run_scene("a_child_that_allocates_nothing", 0).reports;
    ck_assert_int_eq(json_array_size(reports), 2);
    ck_assert_int_eq(document_integer(json_array_get(reports, 0), "reachable_bytes"), 16 + 40);
}
END_TEST

START_TEST(the_live_heap_is_listed_only_when_asked_for)
{
    const json_t *report = scene_run("holding-O2", "two_holders_of_one_stack",
                                     _i ? STRINGS("HOUKI_REACHABLE=0") : NULL)
                               .last;
    ck_assert_ptr_null(json_object_get(report, "reachable"));
}
END_TEST

START_TEST(the_text_names_the_place_and_the_holder)
{
    struct outcome outcome =
        scene_run_as_text("holding-O2", "two_holders_of_one_stack", STRINGS("HOUKI_REACHABLE=1"));
    assert_contains(outcome.errors, "Still reachable: 5,600 bytes in 200 blocks");
    assert_contains(outcome.errors, "\n4,000 bytes in 100 blocks, allocated in make_text  ");
    assert_contains(outcome.errors, "\n  held by journal->next...->text\n");
}
END_TEST

START_TEST(what_grows_has_its_path)
{
    const json_t *reports =
        scene_run("service-O2", "signalled_three_times", STRINGS("HOUKI_REPORT_SIGNAL=usr2"))
            .reports;
    const json_t *third = json_array_get(reports, 2);
    assert_contains(document_string(report_entry(third, "growing", "serve"), "path"),
                    "session_table->");
    assert_contains(document_string(report_entry(third, "growing", "keep_on_stack"), "path"),
                    "keep_on_stack::backlog");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("live");
    TCase *all = suite_add_case(suite, "live");
    tcase_add_loop_test(all, a_random_graph_agrees_with_its_model, 1, 5);
    tcase_add_loop_test(suite_add_soak_case(suite, "more graphs"),
                        a_random_graph_agrees_with_its_model, 5, 100);
    tcase_add_test(all, a_long_list_is_one_step);
    tcase_add_test(all, so_is_one_from_many_stacks);
    tcase_add_test(all, the_path_is_that_of_most_of_the_blocks);
    tcase_add_test(all, what_a_keeper_holds_is_live_too);
    tcase_add_test(all, a_child_holds_what_it_inherited);
    tcase_add_loop_test(all, the_live_heap_is_listed_only_when_asked_for, 0, 2);
    tcase_add_test(all, the_text_names_the_place_and_the_holder);
    tcase_add_test(all, what_grows_has_its_path);
    return suite;
}
