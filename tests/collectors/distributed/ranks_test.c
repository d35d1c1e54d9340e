/* References across ranks. MPIEXEC is the command that launches them. */
#include "tests/tools/checks.h"

#define LAUNCH(ranks, ...) RUN("sh", "-c", "exec $MPIEXEC -n \"$@\"", "sh", ranks, __VA_ARGS__)

static const char program[] = TEST_BUILD "/tests/collectors/distributed/ranks";

static const char *const cases[] = {
    "copies_send_the_owner_nothing",     "only_references_return_in_batches",
    "a_list_that_circles_the_ranks",     "a_message_in_flight_is_a_root",
    "wide_marking_keeps_to_its_buffers", "all_ranks_may_ask_at_once",
    "the_programs_own_traffic_is_apart", "bad_references_are_refused",
    "bad_messages_free_nothing",         "a_full_heap_keeps_the_message_and_goes_on_polling"};

START_TEST(each_case_passes_on_four_ranks)
{
    assert_prints(LAUNCH("4", program, cases[_i], string_format("%d", _i)), "");
}
END_TEST

START_TEST(a_random_workload_agrees_with_its_model)
{
    const char *ranks = _i == 0 ? "1" : _i == 1 ? "2" : _i == 2 ? "7" : "4";
    assert_prints(LAUNCH(ranks, program, "random_workload", string_format("%d", _i)), "");
}
END_TEST

START_TEST(the_job_ends_when_a_rank_dies)
{
    struct outcome outcome = LAUNCH("4", program, "a_rank_dies");
    ck_assert(!outcome.timed_out && outcome.status > 0);
}
END_TEST

START_TEST(the_manuals_examples_run)
{
    const char *script = TEST_SOURCE "/tests/tools/run-examples",
               *page = TEST_SOURCE "/docs/distributed.md";
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(script, TEST_SOURCE, TEST_BUILD, page), .folder = scratch_folder()});
    assert_status(outcome, 0);
    assert_contains(outcome.output, "after a global collection: 0 vertices");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("ranks");
    TCase *all = suite_add_case(suite, "ranks");
    tcase_add_loop_test(all, each_case_passes_on_four_ranks, 0, COUNT_OF(cases));
    tcase_add_loop_test(all, a_random_workload_agrees_with_its_model, 0, 9);
    tcase_add_test(all, the_job_ends_when_a_rank_dies);
    tcase_add_test(all, the_manuals_examples_run);
    return suite;
}
