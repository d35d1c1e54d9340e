/* Which entries houki report --diff takes for the same. */
#include "tests/support/random.h"
#include "tests/tools/houki/made_reports.h"

static json_t *compared(const char *old, const char *new, const char *part)
{
    struct outcome outcome = RUN(houki, "report", "--diff", "--format=json",
                                 file_holding("old", old, 0600), file_holding("new", new, 0600));
    assert_status(outcome, 0);
    return json_object_get(json_loads(outcome.output, 0, NULL), part);
}

/* The old and new blocks of each change: "1>5 0>2". */
static const char *changes_in(const json_t *part)
{
    const json_t *entries = json_object_get(part, "entries");
    const char *all = "";
    for (size_t i = 0; i < json_array_size(entries); i++)
        all = string_format("%s%s%lld>%lld", all, i ? " " : "",
                            document_integer(json_array_get(entries, i), "old_blocks"),
                            document_integer(json_array_get(entries, i), "blocks"));
    return all;
}

#define F(id, line, offset) AT(id, "f", line, offset) ", " MAIN(id)
#define PLUGIN(id, offset, caller_offset)                                                  \
    "{`function`: `p`, `module`: `/absent/p.so`, `build_id`: `" id "`, `offset`: " #offset \
    "}, " F("b1", 1, caller_offset)
#define BARE(id, offset) "{`module`: `/absent/app`, `build_id`: `" id "`, `offset`: " #offset "}"
#define TO(field) HELD("s->" field, "`s`, `->" field "`")
#define SIZED(blocks, size, held) ENTRY(blocks, "`size`: " #size ", " held, "")
#define AND ", "

static const struct {
    const char *old, *new, *changes;
} cases[] = {
    /* One build: other lines are other calls, and names do not matter. */
    {ENTRY(1, "", F("b1", 10, 100)), ENTRY(5, "", F("b1", 11, 110)), "0>5 1>0"},
    {ENTRY(1, "", BARE("b1", 100) AND BARE("b1", 900)), ENTRY(5, "", F("b1", 10, 100)), "1>5"},
    /* A rebuild moves the first call to the line and the address of the second. */
    {ENTRY(1, "", F("b1", 10, 100)) AND ENTRY(20, "", F("b1", 11, 110)),
     ENTRY(3, "", F("b2", 12, 120)) AND ENTRY(9, "", F("b2", 11, 110)), "1>9 20>3"},
    /* It swaps two calls, or adds one. */
    {ENTRY(1, TO("a"), F("b1", 10, 100)) AND ENTRY(2, TO("b"), F("b1", 11, 110)),
     ENTRY(9, TO("b"), F("b2", 10, 100)) AND ENTRY(3, TO("a"), F("b2", 11, 110)), "2>9 1>3"},
    {ENTRY(1, TO("a"), F("b1", 10, 100)),
     ENTRY(9, TO("b"), F("b2", 10, 100)) AND ENTRY(3, TO("a"), F("b2", 11, 110)), "0>9 1>3"},
    {ENTRY(1, "", F("b1", 10, 100)),
     "{`bytes`: 99, `blocks`: 9, `stack`: [" F("b2", 10, 100) "]}" AND ENTRY(3, "",
                                                                             F("b2", 11, 110)),
     "0>9 1>3"},
    /* Nothing tells which of the two is the old one. */
    {ENTRY(1, "", F("b1", 10, 100)),
     ENTRY(9, "", F("b2", 10, 100)) AND ENTRY(3, "", F("b2", 11, 110)), "1>12"},
    /* It adds a caller, which only a path makes up for. */
    {ENTRY(1, TO("a"), F("b1", 10, 100)),
     ENTRY(3, TO("a"), AT("b2", "f", 10, 100) AND AT("b2", "g", 20, 200) AND MAIN("b2")), "1>3"},
    {ENTRY(1, "", F("b1", 10, 100)),
     ENTRY(3, "", AT("b2", "f", 10, 100) AND AT("b2", "g", 20, 200) AND MAIN("b2")), "0>3 1>0"},
    /* Only a plug-in is rebuilt, so the program's calls of it stay apart. */
    {ENTRY(1, "", PLUGIN("p1", 5, 100)) AND ENTRY(2, "", PLUGIN("p1", 5, 110)),
     ENTRY(5, "", PLUGIN("p2", 6, 110)) AND ENTRY(9, "", PLUGIN("p2", 6, 120)), "0>9 2>5 1>0"},
    /* One file has shallower stacks. */
    {ENTRY(1, "", AT("b1", "g", 20, 200)),
     ENTRY(2, "", AT("b1", "g", 20, 200) AND F("b1", 10, 100))
         AND ENTRY(3, "", AT("b1", "g", 20, 200) AND F("b1", 11, 110)),
     "1>5"},
    /* No stacks. */
    {SIZED(1, 16, TO("a")) AND SIZED(20, 16, TO("b")),
     SIZED(9, 16, TO("a")) AND SIZED(3, 16, TO("b")), "1>9 20>3"},
    {SIZED(1, 16, TO("a")), SIZED(9, 32, TO("a")), "0>9 1>0"},
    {SIZED(1, 16, TO("a")), "{`bytes`: 32, `blocks`: 1, " TO("a") "`size`: 32}", "1>1"},
    {SIZED(1, 16, TO("a")) AND SIZED(20, 16, TO("b")),
     SIZED(9, 16, HELD("s->next...->a", "`s`, `->next...`, `->a`")), "1>9 20>0"},
    {SIZED(1, 16, TO("a")), SIZED(9, 16, HELD("t->a", "`t`, `->a`")), "1>9"},
    {SIZED(1, 16, HELD("s[]", "`s`, `[]`")), SIZED(9, 16, HELD("t[]", "`t`, `[]`")), "0>9 1>0"},
    {SIZED(1, 16, TO("a")), SIZED(9, 16, "`path`: 7, "), "1>9"},
    /* Small holders are pooled when the heap grows, and apart again when it shrinks. */
    {SIZED(5, 16, TO("a")) AND SIZED(3, 16, TO("b")) AND SIZED(2, 16, TO("c")),
     SIZED(10, 16, TO("a")) AND SIZED(900, 32, TO("d")), "0>900"},
    {SIZED(10, 16, TO("a")) AND SIZED(900, 32, TO("d")),
     SIZED(5, 16, TO("a")) AND SIZED(3, 16, TO("b")) AND SIZED(2, 16, TO("c")), "900>0"},
    {SIZED(5, 16, TO("a")) AND SIZED(3, 16, TO("b")), SIZED(8, 16, TO("a")), "5>8 3>0"},
};

START_TEST(entries_find_their_own)
{
    ck_assert_str_eq(
        changes_in(compared(made_live(7, cases[_i].old), made_live(8, cases[_i].new), "live")),
        cases[_i].changes);
}
END_TEST

START_TEST(one_process_needs_no_build_id)
{
    const char *old = "`reachable`: [" ENTRY(1, "", F("", 10, 100)) "]",
               *new = "`sequence`: 2, `reachable`: [" ENTRY(5, "", F("", 11, 110)) "]";
    ck_assert_str_eq(changes_in(compared(made_report(7, old), made_report(7, new), "live")),
                     "0>5 1>0");
    ck_assert_str_eq(changes_in(compared(made_report(7, old), made_report(8, new), "live")), "1>5");
}
END_TEST

START_TEST(a_rebuild_without_names_is_said)
{
    json_t *live = compared(made_live(7, ENTRY(1, "", BARE("b1", 100))),
                            made_live(8, ENTRY(5, "", BARE("b2", 120))), "live");
    ck_assert_str_eq(changes_in(live), "1>5");
    assert_contains(json_dumps(json_object_get(live, "notes"), 0), "app has been rebuilt");
}
END_TEST

static char *leaks_of(const char *build, const char *name)
{
    char *saved = scratch_path("saved.json");
    char *program = string_format(TOOL_PROGRAMS "%s/known", build);
    assert_exits(RUN(houki, "leaks", "--report", saved, program, name), 23);
    return string_from_file(saved);
}

START_TEST(a_real_rebuild_shows_only_the_new_leak)
{
    char *old = leaks_of("first", "");
    for (const char *const *build = STRINGS("first", "edited"); *build; build++) {
        json_t *leaked = compared(old, leaks_of(*build, "new_leak"), "leaked");
        ck_assert_str_eq(changes_in(leaked), "0>1");
        ck_assert_int_eq(document_integer(leaked, "growth_bytes"), 99);
    }
}
END_TEST

static char *live_heap_after(const char *requests)
{
    const char *leaky = TEST_BUILD "/examples/leaky";
    char *saved = scratch_path("saved.json");
    assert_exits(HOUKI_RUN("--mode=report", "--reachable", "--report", saved, leaky, requests), 0);
    return string_from_file(saved);
}

/* It keeps every request so far, each with five headers. */
START_TEST(two_real_runs_differ_by_what_was_kept)
{
    const char *changes =
        changes_in(compared(live_heap_after("10"), live_heap_after("30"), "live"));
    ck_assert_str_eq(changes, "50>150 50>150 50>150 10>30 10>30");
}
END_TEST

enum { CALLS = 60 };

/* The block size names the call. A rebuild shifts the lines, and the entries come in any order. */
static char *random_heap(struct random *random, int build, bool has_all)
{
    const char *entries = "";
    for (int i = 0, first = (int)random_below(random, CALLS); i < CALLS; i++) {
        int call = (first + 7 * i) % CALLS, blocks = (int)random_size(random, 10);
        if (!has_all && !random_below(random, 4)) continue;
        entries = string_format(
            "%s%s{`bytes`: %d, `blocks`: %d, `stack`: [{`function`: `f%d`, `line`: %d, "
            "`offset`: %d, `build_id`: `%d`}]}",
            entries, *entries ? ", " : "", blocks * (call + 1), blocks, call / 5, call + build,
            call + build, build);
    }
    return made_live(7, entries);
}

static json_int_t block_size(const json_t *entry, const char *bytes, const char *blocks)
{
    return document_integer(entry, bytes) / (document_integer(entry, blocks) ?: 1);
}

START_TEST(random_heaps_add_up_and_keep_their_calls)
{
    struct random random = {_i};
    bool is_rebuilt = _i % 2, has_all = _i % 4 == 1;
    char *old = random_heap(&random, 1, has_all);
    json_t *live = compared(old, random_heap(&random, 1 + is_rebuilt, has_all), "live");
    const json_t *entries = json_object_get(live, "entries");
    json_int_t sum = 0, previous = INT32_MAX;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        json_int_t was = block_size(entry, "old_bytes", "old_blocks"),
                   is = block_size(entry, "bytes", "blocks");
        ck_assert(was == is || !was || !is || (is_rebuilt && !has_all));
        ck_assert(!has_all || (was && is));
        ck_assert_int_le(document_integer(entry, "growth_bytes"), previous);
        sum += previous = document_integer(entry, "growth_bytes");
    }
    ck_assert_int_gt(json_array_size(entries), 0);
    ck_assert_int_eq(sum, document_integer(live, "growth_bytes"));
    ck_assert_str_eq(changes_in(compared(old, old, "live")), "");
}
END_TEST

/* Gives one value, at any depth, another type. */
static void spoil(struct random *random, json_t *parent)
{
    static const char *const values[] = {
        "[null]", "[-1]", "[9223372036854775807]", "[``]", "[[]]", "[[7, {}]]", "[{}]", "[true]"};
    json_t *value = json_array_get(made_json(values[random_below(random, COUNT_OF(values))]), 0);
    for (;;) {
        size_t count = json_array_size(parent) + json_object_size(parent);
        size_t index = random_below(random, count);
        void *at = json_object_iter(parent);
        for (size_t i = 0; at && i < index; i++) at = json_object_iter_next(parent, at);
        json_t *child = at ? json_object_iter_value(at) : json_array_get(parent, index);
        if (!(json_array_size(child) + json_object_size(child)) || !random_below(random, 5)) {
            at ? json_object_iter_set(parent, at, value) : json_array_set(parent, index, value);
            return;
        }
        parent = child;
    }
}

static char *spoiled(struct random *random, const char *name, const char *entries)
{
    json_t *report = made_json(made_live(7, entries));
    for (int i = 0; i < 3; i++) spoil(random, json_object_get(report, "reachable"));
    json_object_set(report, "growing", json_object_get(report, "reachable"));
    return file_holding(name, json_dumps(report, 0), 0600);
}

START_TEST(values_of_the_wrong_type_do_no_harm)
{
    static const char *const formats[] = {"text", "json", "folded", "pprof"};
    struct random random = {31};
    for (int round = 0; round < 2 * COUNT_OF(cases); round++) {
        char *old = spoiled(&random, "old", cases[round / 2].old),
             *new = spoiled(&random, "new", cases[round / 2].new);
        assert_exits(RUN(houki, "report", "--diff", "--format", formats[round % 4], old, new), 0);
        assert_exits(RUN(houki, "report", "--format", formats[2 + round % 2], old, new), 0);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("diff_matching");
    TCase *all = suite_add_case(suite, "diff_matching");
    tcase_add_loop_test(all, entries_find_their_own, 0, COUNT_OF(cases));
    tcase_add_test(all, one_process_needs_no_build_id);
    tcase_add_test(all, a_rebuild_without_names_is_said);
    tcase_add_test(all, a_real_rebuild_shows_only_the_new_leak);
    tcase_add_test(all, two_real_runs_differ_by_what_was_kept);
    tcase_add_loop_test(all, random_heaps_add_up_and_keep_their_calls, 0, 12);
    tcase_add_test(all, values_of_the_wrong_type_do_no_harm);
    return suite;
}
