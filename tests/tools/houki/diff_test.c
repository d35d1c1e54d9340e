/* houki report --diff: what it prints, and what it refuses to compare. */
#include "tests/tools/houki/made_reports.h"

#define CALL(function, offset) AT("b1", function, offset, offset) ", " MAIN("b1")
#define LIVE(entries) "`reachable`: [" entries "]"
#define LEAKS(entries) "`leaks`: [" entries "]"

static const char statistics[] = "{\"version\": 1, \"collections\": 1}\n";

/* The files are named plainly, as messages quote them. */
static struct outcome diff(const char *option, const char *old, const char *new)
{
    char *folder = scratch_folder();
    string_to_file(path_in(folder, "old"), old);
    string_to_file(path_in(folder, "new"), new);
    return command_run((struct command){
        .arguments = STRINGS(houki, "report", "--diff", option, "old", "new"), .folder = folder});
}

static char *text(const char *old, const char *new)
{
    struct outcome outcome = diff("--", old, new);
    assert_status(outcome, 0);
    return outcome.output;
}

static char *before(void)
{
    return made_live(7,
                     ENTRY(9, "", CALL("shrink", 1)) ", " ENTRY(5, "", CALL("grow", 2)) ", " ENTRY(
                         2, "", CALL("go", 3)) ", " ENTRY(1, "", CALL("stay", 4)));
}

static char *after(void)
{
    return made_report(
        8, LIVE(ENTRY(1, "", CALL("stay", 4)) ", " ENTRY(3, "", CALL("come", 5)) ", " ENTRY(
               8, "",
               CALL("shrink", 1)) ", " ENTRY(205, HELD("a->b", "`a`, `->b`"),
                                             CALL("grow", 2))) ", " LEAKS(ENTRY(1, "",
                                                                                CALL("lose", 6))));
}

START_TEST(the_largest_growth_comes_first)
{
    assert_prints(diff("--", before(), after()),
                  "old: old, of app (pid 7)\nnew: new, of app (pid 8)\n\n"
                  "Live heap: +2,000 bytes, +200 blocks\n"
                  "  from 170 bytes in 17 blocks to 2,170 bytes in 217 blocks\n"
                  "  entries: 1 grew, 1 appeared, 1 shrank, 1 went, 1 unchanged\n\n"
                  "+2,000 bytes, +200 blocks: grew to 2,050 bytes in 205 blocks\n"
                  "    grow  app.c:2\n    main  app.c:90\n  held by a->b\n\n"
                  "+30 bytes, +3 blocks: appeared\n    come  app.c:5\n    main  app.c:90\n\n"
                  "-10 bytes, -1 block: shrank to 80 bytes in 8 blocks\n"
                  "    shrink  app.c:1\n    main  app.c:90\n\n"
                  "-20 bytes, -2 blocks: went\n    go  app.c:3\n    main  app.c:90\n\n"
                  "Leaks: +10 bytes, +1 block\n"
                  "  from 0 bytes in 0 blocks to 10 bytes in 1 block\n  entries: 1 appeared\n\n"
                  "+10 bytes, +1 block: appeared\n    lose  app.c:6\n    main  app.c:90\n");
    assert_contains(diff("--color=always", before(), after()).output, "\x1b[1;32m-20 bytes");
    char *leaks = diff("--show=leaked", before(), after()).output;
    ck_assert(string_count(leaks, "Leaks: ") && !string_count(leaks, "Live heap"));
}
END_TEST

START_TEST(json_and_folded_stacks_say_the_same)
{
    json_t *all = json_loads(diff("--format=json", before(), after()).output, 0, NULL);
    json_t *live = json_object_get(all, "live"), *entries = json_object_get(live, "entries");
    ck_assert_str_eq(document_string(all, "type"), "diff");
    ck_assert_int_eq(document_integer(live, "growth_bytes"), 2000);
    ck_assert_int_eq(document_integer(live, "unchanged"), 1);
    ck_assert_str_eq(document_string(json_array_get(entries, 0), "path"), "a->b");
    ck_assert(json_equal(json_array_get(entries, 3),
                         made_json("{`change`: `went`, `growth_bytes`: -20, `growth_blocks`: -2, "
                                   "`old_bytes`: 20, `old_blocks`: 2, `bytes`: 0, `blocks`: 0, "
                                   "`program`: `app`, `stack`: [" CALL("go", 3) "]}")));
    assert_prints(diff("--format=folded", before(), after()),
                  "[live];main;grow 50 2050\n[live];main;come 0 30\n[live];main;stay 10 10\n"
                  "[live];main;shrink 90 80\n[live];main;go 20 0\nmain;lose 0 10\n");
}
END_TEST

static char *many(const char *function, int count, int unit)
{
    const char *entries = "";
    for (int i = 1; i <= count; i++)
        entries = string_format("%s%s{`bytes`: %d, `stack`: [{`function`: `%s%d`}]}", entries,
                                i > 1 ? ", " : "", i * unit, function, i);
    return made_live(7, entries);
}

START_TEST(twenty_are_shown_and_growth_is_among_them)
{
    char *gains = text(many("old", 3, 1000), many("new", 30, 1));
    ck_assert_int_eq(string_count(gains, ": appeared"), 17);
    ck_assert_int_eq(string_count(gains, ": went"), 3);
    assert_contains(gains, "and 13 more changes");
    char *losses = text(many("old", 30, 1000), many("new", 30, 1));
    ck_assert_int_eq(string_count(losses, ": appeared"), 10);
    ck_assert(string_count(losses, "new30\n") && string_count(losses, "old30\n"));
    char *all = diff("--all", many("old", 30, 1000), many("new", 30, 1)).output;
    ck_assert_int_eq(string_count(all, ": appeared") + string_count(all, ": went"), 60);
}
END_TEST

START_TEST(a_process_counts_by_its_last_report)
{
#define INSPECTION(time, blocks) \
    "`reason`: `inspect`, `elapsed_ms`: " #time ", " LIVE(ENTRY(blocks, "", CALL("grow", 2)))
    char *new = string_format("%s%s%s%s", made_report(7, INSPECTION(2, 50)), statistics,
                              made_report(7, INSPECTION(3, 6)), made_report(8, INSPECTION(1, 3)));
    assert_contains(text(made_report(7, INSPECTION(1, 5)), new),
                    "+40 bytes, +4 blocks: grew to 90 bytes in 9 blocks\n");
}
END_TEST

START_TEST(a_leak_of_another_kind_or_in_a_baseline_is_no_change)
{
    char *old = made_report(7, LEAKS(ENTRY(2, "`kind`: `direct`, ", CALL("a", 1)) ", " ENTRY(
                                   1, "`kind`: `direct`, ", CALL("b", 2))));
    char *new = made_report(7, LEAKS(ENTRY(1, "`kind`: `direct`, ", CALL("a", 1)) ", " ENTRY(
                                   1, "`kind`: `indirect`, ",
                                   CALL("a", 1))) ", `baseline`: [" ENTRY(1, "", CALL("b", 2)) "]");
    assert_contains(text(old, new), "to 30 bytes in 3 blocks\n  entries: 2 unchanged\n");
}
END_TEST

static const struct {
    const char *old, *said;
} unlike[] = {
    {LEAKS(ENTRY(1, "", CALL("lose", 6))),
     "Live heap: not compared\n  note: old has no live heap; --reachable"},
    {"`reachable_skipped`: `no_memory`, " LEAKS(ENTRY(1, "", CALL("lose", 6))),
     "old has no live heap: it was skipped (no_memory)"},
    {"`stacks_recorded`: false, " LIVE(ENTRY(1, "`size`: 16, ", "")),
     "217 blocks\n  note: old was recorded without the stacks that new has, so only totals"},
};

START_TEST(what_one_side_lacks_is_not_new)
{
    char *shown = text(made_report(7, unlike[_i].old), after());
    assert_contains(shown, unlike[_i].said);
    ck_assert_int_eq(string_count(shown, "appeared"), 0);
}
END_TEST

START_TEST(garbage_is_not_compared_with_leaks)
{
    assert_contains(text(made_report(7, "`type`: `garbage`, " LIVE("")), after()),
                    "Leaks: not compared\n  note: old lists the garbage that was reclaimed, but");
    char *garbage = made_report(7, "`type`: `garbage`, `incomplete`: `second_allocator`");
    assert_contains(text(garbage, garbage), "Garbage: none in either file\n  note: old may lack");
}
END_TEST

START_TEST(an_unchecked_process_is_left_out_of_both)
{
    char *other = made_report(1, "`program`: `o\\u001b`, " LEAKS(ENTRY(4, "", CALL("other", 7))));
    char *skipped = made_report(2, "`program`: `o\\u001b`, `skipped`: `no_memory`");
    char *shown =
        text(string_format("%s%s", other, after()), string_format("%s%s", after(), skipped));
    assert_contains(shown,
                    "  entries: 1 unchanged\n"
                    "  note: o\\x1b (pid 2) was not checked in new, and is left out of both");
    ck_assert_int_eq(string_count(shown, "went"), 0);
}
END_TEST

START_TEST(nothing_to_compare_is_an_error)
{
    const char *cases[][2] = {
        {statistics, "old holds only statistics"},
        {made_report(7, "`skipped`: `no_memory`"), "check was skipped (no_memory)"},
        {string_format("%s{\"version\": 1, ", before()), "old:2: the document that starts here is"},
        {"", "old: it is empty"}};
    char *kept = file_holding("kept", "as it was", 0600);
    struct outcome outcome = diff(string_format("--output=%s", kept), cases[_i][0], after());
    assert_status(outcome, 2);
    ck_assert_int_eq(string_count(outcome.errors, cases[_i][1]), 1);
    ck_assert_str_eq(string_from_file(kept), "as it was");
}
END_TEST

START_TEST(wrong_arguments_are_refused)
{
    assert_refuses(RUN(houki, "report", "--diff"), 2, "takes two files");
    assert_refuses(RUN(houki, "report", "--diff", "a"), 2, "takes two files");
    assert_refuses(RUN(houki, "report", "--diff", "a", "b", "c"), 2, "takes two files");
    assert_refuses(RUN(houki, "report", "--diff", "-", "-"), 2, "only one of its files from stdin");
    assert_refuses(RUN(houki, "report", "--diff", "/absent/a", "b"), 2, "cannot read /absent/a");
    assert_refuses(diff("--output=d.html", before(), after()), 2, "folded or pprof, not html");
    assert_refuses(diff("--output=new", before(), after()), 2, "would overwrite its own input");
    assert_refuses(diff("--output=absent/d", before(), after()), 2, "cannot write absent/d");
    assert_refuses(diff("--show=growth", before(), after()), 2, "takes leaked or live");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("diff");
    TCase *all = suite_add_case(suite, "diff");
    tcase_add_test(all, the_largest_growth_comes_first);
    tcase_add_test(all, json_and_folded_stacks_say_the_same);
    tcase_add_test(all, twenty_are_shown_and_growth_is_among_them);
    tcase_add_test(all, a_process_counts_by_its_last_report);
    tcase_add_test(all, a_leak_of_another_kind_or_in_a_baseline_is_no_change);
    tcase_add_loop_test(all, what_one_side_lacks_is_not_new, 0, COUNT_OF(unlike));
    tcase_add_test(all, garbage_is_not_compared_with_leaks);
    tcase_add_test(all, an_unchecked_process_is_left_out_of_both);
    tcase_add_loop_test(all, nothing_to_compare_is_an_error, 0, 4);
    tcase_add_test(all, wrong_arguments_are_refused);
    return suite;
}
