#include "tests/support/cases.h"

#include "tests/programs/kit/cases.h"
#include "tests/programs/kit/churn.h"
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_RUNS = 4096, MOST_SETTINGS = 16 };

struct run {
    const char *program, *name;
    struct traits traits;
    const char *mode, *collector; /* no mode stands for glibc */
    const char *tracker;
    TTest test;
};

/* Check passes a test nothing but an index. */
static struct run runs[MOST_RUNS];
static int run_count;

/* A pid can have several documents only if it was reused, and then the last is this run's. */
static json_t *document_of(json_t *documents, pid_t pid)
{
    for (size_t i = json_array_size(documents); i--;)
        if (document_integer(json_array_get(documents, i), "pid") == pid)
            return json_array_get(documents, i);
    ck_abort_msg("the program wrote no statistics");
    return NULL;
}

static void check_reclaimed(const json_t *statistics, json_int_t least_bytes)
{
    ck_assert_int_gt(document_integer(statistics, "collections"), 0);
    ck_assert_int_ge(document_integer(statistics, "reclaimed_bytes"), least_bytes);
}

static void check_skips(const json_t *statistics, const char *reason)
{
    json_t *reasons = json_object_get(statistics, "skip_reasons");
    json_int_t expected = *reason ? document_integer(reasons, reason) : 0;
    ck_assert_msg(document_integer(statistics, "skipped_collections") == expected,
                  "collections were skipped: %s", json_dumps(reasons, 0));
}

static void check_statistics(const struct run *run, json_t *documents, pid_t pid)
{
    json_t *own = document_of(documents, pid);
    enum proof proof = run->traits.proof;
    ck_assert_str_eq(document_string(own, "mode"), run->mode);
    if (!run->collector) {
        ck_assert_int_eq(document_integer(own, "collections"), 0);
        return;
    }
    ck_assert_str_eq(document_string(own, "collector"), run->collector);
    check_skips(own, run->traits.skip_reason);
    if (run->traits.stays_concurrent && collector_is_concurrent(run->collector))
        ck_assert_int_gt(document_integer(own, "concurrent_collections") +
                             document_integer(own, "minor_collections"),
                         document_integer(own, "fallback_collections"));
    if (proof == PROOF_NONE) return;
    check_reclaimed(own, proof == PROOF_SOME_RECLAIMED ? 1 : (CHURN_MB << 20) / 2);
    if (proof != PROOF_CHILDREN_TOO) return;
    ck_assert_uint_gt(json_array_size(documents), 1);
    for (size_t i = 0; i < json_array_size(documents); i++)
        check_reclaimed(json_array_get(documents, i), 1);
}

static void list_settings(const struct run *run, const char *statistics, const char **settings)
{
    const char **last = settings + MOST_SETTINGS - 1;
    *settings++ = "HOUKI_MIN_HEAP=1M";
    *settings++ = string_format("HOUKI_MODE=%s", run->mode);
    if (run->collector) *settings++ = string_format("HOUKI_COLLECTOR=%s", run->collector);
    if (run->tracker) *settings++ = string_format("HOUKI_TRACKER=%s", run->tracker);
    if (statistics) *settings++ = string_format("HOUKI_STATS=%s", statistics);
    char *rest = strdup(run->traits.settings);
    while (settings < last && (*settings = strtok_r(rest, " ", &rest))) settings++;
}

START_TEST(run_case)
{
    const struct run *run = &runs[_i];
    bool has_statistics = run->mode && run->traits.proof != PROOF_NO_STATISTICS;
    const char *statistics = has_statistics ? scratch_path("statistics.json") : NULL;
    const char *settings[MOST_SETTINGS] = {0};
    if (run->mode) list_settings(run, statistics, settings);

    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(run->program, run->name),
        .environment = settings,
        .preload = run->mode ? VERIFIED_LIBRARY : NULL,
    });
    assert_status(outcome, 0);
    /* A process that cannot write statistics is one where the library may say that it gives up. */
    if (!has_statistics) return;
    ck_assert_msg(!*outcome.errors, "%s", outcome_describe(&outcome));
    check_statistics(run, documents_read(statistics), outcome.pid);
}
END_TEST

static void add_run(TCase *test_case, struct run run, const char *mode, const char *collector)
{
    if (run_count == MOST_RUNS) abort();
    run.mode = mode;
    run.collector = collector;
    run.test = *run_case;
    run.test.name = collector ? string_format("%s,%s", mode, collector) : mode ? mode : "glibc";
    if (run.tracker) run.test.name = string_format("%s,%s", run.test.name, run.tracker);
    runs[run_count] = run;
    tcase_add_loop_test(test_case, &runs[run_count].test, run_count, run_count + 1);
    run_count++;
}

static void add_case(Suite *suite, struct run run, const char *in_turns)
{
    TCase *test_case = suite_add_case(suite, run.name);
    TCase *soak_case = suite_add_soak_case(suite, run.name);
    /* In ignore-free all collectors take turns from case to case. The soak has the rest. */
    static int turn;
    turn++;
    const char *mode = *run.traits.mode ? run.traits.mode : "collect";
    for (int i = 0; i < COLLECTOR_NAME_COUNT; i++) {
        bool is_needed = run.traits.is_captured && !strcmp(collector_names[i], "snapshot");
        bool is_left_to_soak = !is_needed && strstr(in_turns, collector_names[i]) && (turn + i) % 3;
        add_run(is_left_to_soak ? soak_case : test_case, run, mode, collector_names[i]);
        struct run other = run;
        other.tracker = collector_other_tracker(collector_names[i]);
        if (run.traits.uses_both_trackers && other.tracker)
            add_run(test_case, other, mode, collector_names[i]);
        if (!run.traits.skips_ignore_free && !*run.traits.mode)
            add_run(i == turn % COLLECTOR_NAME_COUNT ? test_case : soak_case, run, "ignore-free",
                    collector_names[i]);
    }
    if (run.traits.adds_mode_off) add_run(test_case, run, "off", NULL);
    if (!run.traits.needs_houki) add_run(soak_case, run, NULL, NULL);
}

/* No test is running yet, so a failure here has to end the suite. */
static _Noreturn void give_up(const char *subject)
{
    fprintf(stderr, "cannot list the cases of %s\n", subject);
    exit(EXIT_FAILURE);
}

static struct run parse_case(const char *program, const char *line)
{
    struct run run = {.program = program};
    int proof, skips_ignore_free, adds_mode_off, needs_houki;
    if (json_unpack(json_loads(line, 0, NULL), "{s:s, s:i, s:i, s:i, s:i, s:s, s:s}", "name",
                    &run.name, "proof", &proof, "skips_ignore_free", &skips_ignore_free,
                    "adds_mode_off", &adds_mode_off, "needs_houki", &needs_houki, "settings",
                    &run.traits.settings, "skip_reason", &run.traits.skip_reason))
        give_up(program);
    json_t *listed = json_loads(line, 0, NULL);
    run.traits.uses_both_trackers =
        json_integer_value(json_object_get(listed, "uses_both_trackers"));
    run.traits.stays_concurrent = json_integer_value(json_object_get(listed, "stays_concurrent"));
    run.traits.is_captured = json_integer_value(json_object_get(listed, "is_captured"));
    run.traits.mode = json_string_value(json_object_get(listed, "mode"));
    run.traits.proof = proof;
    run.traits.skips_ignore_free = skips_ignore_free;
    run.traits.adds_mode_off = adds_mode_off;
    run.traits.needs_houki = needs_houki;
    return run;
}

static void add_program(Suite *suite, const char *source, const char *in_turns)
{
    const char *name = basename(source);
    const char *program = string_format("%s%.*s", PROGRAMS, (int)strcspn(name, "."), name);
    struct outcome listing = command_run((struct command){.arguments = STRINGS(program)});
    if (listing.status || !*listing.output) give_up(program);
    for (char *line, *rest = listing.output; (line = strtok_r(rest, "\n", &rest));)
        add_case(suite, parse_case(program, line), in_turns);
}

/* From the sources, because the build folder may hold programs that have since been removed. */
Suite *cases_suite(const char *pattern, const char *in_turns)
{
    Suite *suite = suite_create(pattern);
    glob_t sources;
    char *path = string_format("%s/tests/programs/%s.{c,cc}", TEST_SOURCE, pattern);
    if (glob(path, GLOB_BRACE, NULL, &sources)) give_up(pattern);
    for (size_t i = 0; i < sources.gl_pathc; i++) add_program(suite, sources.gl_pathv[i], in_turns);
    return suite;
}
