/* Leaked, live and growing memory as folded stacks, and as a profile for pprof. */
#include "tests/support/random.h"
#include "tests/tools/houki/made_reports.h"

#include <fcntl.h>
#include <stdlib.h>

#define LOSE AT("b1", "lose", 10, 100) ", " MAIN("b1")
#define KEEP AT("b1", "keep", 20, 200) ", " MAIN("b1")
#define GROW AT("b1", "grow", 30, 300) ", " MAIN("b1")
#define CACHE HELD("cache->items[]", "`cache`, `->items`, `[]`")
#define LEAKS "`leaks`: [" ENTRY(1, "`kind`: `direct`, ", LOSE) "]"
#define GROWING "`growing`: [" ENTRY(30, "`growth_bytes`: 40, " CACHE, GROW) "]"
#define LIVE "`reachable`: [" ENTRY(30, CACHE, GROW) ", " ENTRY(2, "", KEEP) "]"
#define NO_STACKS                                 \
    "`stacks_recorded`: false, `leaks`: [" ENTRY( \
        1, "`size`: 16, ", "") "], "              \
                               "`reachable`: [" ENTRY(3, "`size`: 32, " CACHE, "") "]"

static const char everything[] = LEAKS ", " GROWING ", " LIVE;
static const char released[] = TEST_SOURCE "/tests/tools/released/version-1/growing.json";

static struct outcome folded(const char *option, const char *reports)
{
    return command_run((struct command){
        .arguments = STRINGS(houki, "report", "--format=folded", option, "-"), .input = reports});
}

START_TEST(each_byte_is_folded_once)
{
    assert_prints(folded("--", made_report(7, everything)),
                  "main;lose 10\n[growing];main;grow 300\n[live];main;keep 20\n");
    assert_prints(folded("--", made_report(7, LEAKS ", " GROWING)),
                  "main;lose 10\n[growing];main;grow 300\n");
}
END_TEST

START_TEST(show_picks_one_kind)
{
    const char *report = made_report(7, everything);
    assert_prints(folded("--show=leaked", report), "main;lose 10\n");
    assert_prints(folded("--show=live", report), "main;grow 300\nmain;keep 20\n");
    assert_prints(folded("--show=growth", report), "main;grow 40\n");
    assert_contains(folded("--show=live", made_report(7, LEAKS)).errors, "--reachable");
    assert_refuses(folded("--show=dead", report), 2, "expected leaked, live or growth");
    assert_refuses(RUN(houki, "report", "--show=live", released), 2, "folded and pprof, not text");
}
END_TEST

START_TEST(without_stacks_the_path_is_the_frames)
{
    assert_prints(folded("--", made_report(7, NO_STACKS)),
                  "[16-byte blocks] 10\n[live];cache;->items;[];[32-byte blocks] 30\n");
    const char *odd = ENTRY(1, HELD("a;b", "`a;b`, 7"), "") ", " ENTRY(2, "`path`: 7, ", "");
    assert_prints(folded("--show=live", made_live(7, odd)), "a\\x3bb;unknown 10\nunknown 20\n");
}
END_TEST

static char *growing_and_then(const char *fields)
{
    return string_format("%s%s", made_report(7, GROWING),
                         made_report(7, string_format("`sequence`: 2, %s", fields)));
}

START_TEST(growth_outlasts_a_quiet_exit)
{
    assert_contains(RUN(houki, "report", "--format=folded", "--show=growth", released).output,
                    "\nkeep_on_stack;push 48\n");
    assert_prints(folded("--", growing_and_then("`reason`: `exit`")), "[growing];main;grow 300\n");
    assert_prints(folded("--", growing_and_then("`reason`: `timer`")), "");
    assert_prints(folded("--", growing_and_then("`reason`: `exit`, `reachable`: []")), "");
    assert_prints(
        folded("--", growing_and_then("`reason`: `exit`, `leaks`: [" ENTRY(20, "", GROW) "]")),
        "main;grow 200\n[growing];main;grow 100\n");
}
END_TEST

static char *profile_of(const char *name, const char *reports)
{
    char *path = scratch_path(name);
    assert_prints(RUN(houki, "report", "--output", path, file_holding("r.json", reports, 0600)),
                  "");
    return path;
}

static char *decoded(const char *path)
{
    const char *script = TEST_SOURCE "/tests/tools/consumers/read_profile.py";
    struct outcome outcome = RUN("python3", "-S", script, path);
    assert_status(outcome, 0);
    return outcome.output;
}

START_TEST(a_profile_has_every_kind)
{
    ck_assert_str_eq(decoded(profile_of("r.pb.gz", made_report(7, everything))),
                     "types inuse_objects/count inuse_space/bytes leaked_objects/count "
                     "leaked_space/bytes growth_space/bytes\n"
                     "default inuse_space\n"
                     "comment houki: 10 bytes in 1 block leaked\n"
                     "mapping 1 /absent/app b1\n"
                     "sample 0 0 1 10 0 kind=direct process=app (pid 7)\n"
                     "  1+100 lose app.c:10\n  1+900 main app.c:90\n"
                     "sample 30 300 0 0 40 path=cache->items[] process=app (pid 7)\n"
                     "  1+300 grow app.c:30\n  1+900 main app.c:90\n"
                     "sample 2 20 0 0 0 process=app (pid 7)\n"
                     "  1+200 keep app.c:20\n  1+900 main app.c:90\n");
}
END_TEST

START_TEST(a_profile_opens_on_what_it_has)
{
    assert_contains(decoded(profile_of("r.pprof", made_report(7, LEAKS ", " GROWING))),
                    "default leaked_space\n");
    assert_contains(decoded(profile_of("r.pb", made_report(7, GROWING))), "default growth_space\n");
    assert_contains(decoded(profile_of("r.prof", made_report(7, "`skipped`: `no_memory`"))),
                    "comment houki: no process was checked\n");
}
END_TEST

START_TEST(a_profile_has_inlined_calls_and_paths)
{
    const char *inlined = "`leaks`: [" ENTRY(
        1, "",
        "{`module`: `/opt/libz.so`, `offset`: 5}, {`function`: `in\\u001bner`, `inlined`: true, "
        "`module`: `/absent/app`, `build_id`: `b1`, `offset`: 900}, " MAIN("b1")) "]";
    char *read = decoded(profile_of(
        "r.pprof", string_format("%s%s", made_report(7, inlined), made_report(8, NO_STACKS))));
    assert_contains(read, "mapping 1 /absent/app b1\nmapping 2 /opt/libz.so \n");
    assert_contains(read, "  2+5 libz.so+0x5\n  1+900 in\\x1bner in main app.c:90\n");
    assert_contains(read, "(pid 8) bytes=16\n  3+0 [16-byte blocks]\n");
    assert_contains(read, "bytes=32\n  3+0 cache->items[]\n  3+0 cache->items\n  3+0 cache\n");
}
END_TEST

START_TEST(numbers_of_every_length_survive)
{
    enum { COUNT = 300 };
    struct random random = {21};
    const char *entries = "", *expected = "";
    for (int i = 0; i < COUNT; i++) {
        unsigned long bytes = random_size(&random, 54), offset = random_size(&random, 62);
        char *name = string_format("f%0*d", (int)random_size(&random, 8), i);
        entries = string_format("%s%s{`bytes`: %lu, `stack`: [{`function`: `%s`, `offset`: %lu}]}",
                                entries, i ? ", " : "", bytes, name, offset);
        expected = string_format("%ssample 0 %lu 0 0 0 process=app (pid 7)\n  1+%lu %s\n", expected,
                                 bytes, offset, name);
    }
    char *read = decoded(profile_of("r.pprof", made_live(7, entries)));
    ck_assert(!strcmp(strstr(read, "sample"), expected));
}
END_TEST

START_TEST(a_difference_may_be_negative)
{
    char *path = scratch_path("d.pprof");
    assert_prints(RUN(houki, "report", "--diff", "--output", path,
                      file_holding("old", made_report(7, everything), 0600),
                      file_holding("new", made_live(7, ENTRY(35, "", GROW)), 0600)),
                  "");
    char *read = decoded(path);
    assert_contains(read, "sample 5 50 0 0 0 process=app (pid 7)\n  1+300 grow");
    assert_contains(read, "sample -2 -20 0 0 0 process=app (pid 7)\n  1+200 keep");
    assert_contains(read, "sample 0 0 -1 -10 0 kind=direct");
}
END_TEST

START_TEST(a_terminal_gets_no_profile)
{
    int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    ck_assert(master >= 0 && !grantpt(master) && !unlockpt(master));
    const char *redirected = "exec \"$0\" report --format pprof \"$1\" >\"$2\"";
    assert_refuses(RUN("sh", "-c", redirected, houki, released, ptsname(master)), 2, "terminal");
    assert_refuses(RUN(houki, "report", "--format=pprof", "--output", ptsname(master), released), 2,
                   "terminal");
    ck_assert_int_le(read(master, &(char){0}, 1), 0);
}
END_TEST

static char *go_pprof(const char *view, const char *option, const char *path)
{
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS("go", "tool", "pprof", view, option, path),
        .environment = STRINGS(string_format("HOME=%s", scratch_folder()), "GOTOOLCHAIN=local")});
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.errors, "");
    return outcome.output;
}

START_TEST(go_tool_pprof_opens_it)
{
    char *new = profile_of("new.pprof", made_report(7, everything));
    char *top = go_pprof("-top", "-lines", new);
    assert_contains(top, "Build ID: b1\n");
    assert_contains(top, "Type: inuse_space\n");
    assert_contains(top, "300B 93.75%  grow app.c:30\n");
    assert_contains(go_pprof("-top", "-sample_index=leaked_space", new), "10B   100%  lose\n");
    assert_contains(go_pprof("-top", "-sample_index=growth_space", new), "40B   100%  grow\n");
    assert_contains(go_pprof("-tags", "-unit=B", new), "): cache->items[]\n");
    assert_contains(go_pprof("-traces", "-unit=B", new), "20B   keep\n             main\n");

    char *old = profile_of("old.pprof", made_live(8, ENTRY(10, "", GROW)));
    assert_contains(go_pprof("-top", string_format("-diff_base=%s", old), new),
                    "200B 200.00%  grow\n");
    char *bare = profile_of("bare.pprof", made_report(7, NO_STACKS));
    assert_contains(go_pprof("-traces", "-unit=B", bare), "30B   cache->items[]\n");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("graphs");
    TCase *all = suite_add_case(suite, "graphs");
    tcase_add_test(all, each_byte_is_folded_once);
    tcase_add_test(all, show_picks_one_kind);
    tcase_add_test(all, without_stacks_the_path_is_the_frames);
    tcase_add_test(all, growth_outlasts_a_quiet_exit);
    tcase_add_test(all, a_profile_has_every_kind);
    tcase_add_test(all, a_profile_opens_on_what_it_has);
    tcase_add_test(all, a_profile_has_inlined_calls_and_paths);
    tcase_add_test(all, numbers_of_every_length_survive);
    tcase_add_test(all, a_difference_may_be_negative);
    tcase_add_test(all, a_terminal_gets_no_profile);
    tcase_add_test(suite_add_soak_case(suite, "go"), go_tool_pprof_opens_it);
    return suite;
}
