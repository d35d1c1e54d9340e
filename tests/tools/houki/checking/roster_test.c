/* `houki leaks` and `houki check` pass only a run in which every process was checked. */
#include "tests/tools/checks.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const char eluding[] = PROGRAMS "reports/eluding-O2";
static const char *const verbs[] = {"leaks", "check"};

static const struct {
    const char *scene, *name, *words;
} unchecked[] = {
    {"exits_raw", "raw_exit", "without libc's exit"},
    {"has_a_child_that_exits_raw", "raw_exit", "without libc's exit"},
    {"has_a_child_that_is_killed", "killed", "killed by SIGKILL"},
    {"has_a_thread_whose_child_is_killed", "killed", "killed by SIGKILL"},
    {"leaves_an_orphan_that_is_killed", "killed", "killed by SIGKILL"},
    {"ignores_a_child_that_is_killed", "no_report", "it was killed, or"},
    {"spawns_a_static_program", "not_loaded", "statically linked"},
    {"becomes_a_static_program", "not_loaded", "statically linked"},
    {"spawns_without_environment", "not_loaded", "lacked LD_PRELOAD"},
    {"installs_a_filter", "seccomp", "ended early, at seccomp"},
    {"exits_at_once_under_a_filter", "seccomp", "ended early, at seccomp"},
    {"opens_a_library_under_a_filter", "seccomp", "ended early, at seccomp"},
};

static json_t *last_in(const char *path)
{
    json_t *reports = documents_read(path);
    return json_array_get(reports, json_array_size(reports) - 1);
}

START_TEST(what_was_not_checked_gets_its_reason)
{
    const char *path = scratch_path("saved.json");
    struct outcome outcome =
        RUN(houki, verbs[_i % 2], "--report", path, eluding, unchecked[_i / 2].scene);
    assert_status(outcome, 24);
    assert_contains(outcome.errors, unchecked[_i / 2].words);
    ck_assert_str_eq(document_string(last_in(path), "skipped"), unchecked[_i / 2].name);
    assert_contains(RUN(houki, "report", path).output, unchecked[_i / 2].words);
}
END_TEST

START_TEST(a_run_that_was_checked_passes)
{
    const char *scenes[] = {"starts_children_in_every_way", "becomes_a_daemon"};
    assert_exits(
        RUN(houki, verbs[_i % 2], "--report", scratch_path("r.json"), eluding, scenes[_i / 2]), 0);
}
END_TEST

static struct outcome in_shell(const char *option, const char *script)
{
    return RUN(houki, "leaks", option, "sh", "-c", script, eluding);
}

START_TEST(findings_and_failures_come_first)
{
    assert_exits(in_shell("--only=eluding-O2", "$0 exits_raw; $0 leaks"), 23);
    assert_exits(in_shell("--only=eluding-O2", "$0 exits_raw; exit 3"), 3);
    assert_exits(in_shell("--exitcode=9", "$0 exits_raw; true"), 24);
    assert_exits(in_shell("--exitcode=0", "$0 exits_raw; true"), 0);
    struct outcome outcome = RUN(houki, "leaks", eluding, "is_killed");
    assert_signal(outcome, SIGKILL);
    assert_contains(outcome.errors, "killed by SIGKILL");
}
END_TEST

START_TEST(only_must_match_and_limits_what_is_owed)
{
    struct outcome outcome = in_shell("--only=eludign", "$0 leaks");
    assert_status(outcome, 24);
    assert_contains(outcome.errors, "'eludign'; these ran: sh, eluding-O2");
    assert_exits(in_shell("--only=eluding-O2", "env -i true; sh -c 'kill -9 $$'; $0 does_nothing"),
                 0);
    assert_exits(in_shell("--only=eluding-O2", "$0 does_nothing; env -i $0 leaks"), 24);
}
END_TEST

/* The scene's process is left out, so the fallback arena serves all of its blocks. */
START_TEST(a_note_from_a_handler_does_not_wait_for_a_fork)
{
    assert_exits(in_shell("--only=true", "$0 waits_in_a_handler_inside_malloc_beside_a_fork && "
                                         "env true"),
                 0);
}
END_TEST

START_TEST(a_mode_that_checks_nothing_does_not_pass)
{
    struct outcome outcome = RUN(houki, "leaks", "--mode=off", eluding, "leaks");
    assert_status(outcome, 24);
    assert_contains(outcome.errors, "mode off");
}
END_TEST

START_TEST(a_malloc_of_the_programs_own_does_not_pass)
{
    const char *program = PROGRAMS "reports/wrapping-O2";
    struct outcome outcome = RUN(houki, verbs[_i], program, "mixes_blocks");
    assert_status(outcome, 24);
    assert_contains(outcome.errors, "allocator");
    ck_assert_int_eq(string_count(outcome.errors, "no leaks"), 0);
}
END_TEST

START_TEST(daemons_and_background_children_are_awaited)
{
    assert_exits(RUN(houki, "leaks", eluding, "leaks_and_becomes_a_daemon"), 23);
    assert_exits(RUN(houki, "leaks", "--wait=60", eluding, "leaks_as_a_daemon"), 23);
    assert_exits(in_shell("--only=eluding-O2", "(sleep 0.1; $0 leaks) & $0 does_nothing"), 23);
}
END_TEST

static pid_t await_daemon(struct running_command running)
{
    const char *output = string_format("/proc/self/fd/%d", running.output);
    while (!string_is_one_line(string_from_file(output))) poll(NULL, 0, 5);
    return (pid_t)strtol(string_from_file(output), NULL, 10);
}

static struct running_command start_lasting_daemon(const char *wait)
{
    return command_start((struct command){
        .arguments = STRINGS(houki, "leaks", wait, eluding, "leaks_as_a_daemon_that_stays")});
}

START_TEST(the_wait_has_a_limit)
{
    struct running_command running = start_lasting_daemon("--wait=1");
    pid_t daemon = await_daemon(running);
    struct outcome outcome = command_finish(running);
    ck_assert_int_eq(kill(daemon, SIGKILL), 0);
    assert_status(outcome, 24);
    assert_contains(outcome.errors, string_format("(pid %d)", daemon));
    assert_contains(outcome.errors, "still running");
}
END_TEST

START_TEST(signals_go_on_to_those_who_are_awaited)
{
    struct running_command running = start_lasting_daemon("--wait=50");
    await_daemon(running);
    const char *errors = string_format("/proc/self/fd/%d", running.errors);
    while (!strstr(string_from_file(errors), "waiting up to 50 s for ")) poll(NULL, 0, 5);
    kill(running.pid, SIGTERM);
    assert_exits(command_finish(running), 23);
}
END_TEST

START_TEST(a_child_from_before_the_run_is_not_awaited)
{
    struct outcome outcome = RUN(
        "bash", "-c", "exec \"$0\" leaks --wait=600 \"$1\" does_nothing 3> >(cat)", houki, eluding);
    assert_status(outcome, 0);
    ck_assert_int_eq(string_count(outcome.errors, "waiting"), 0);
}
END_TEST

/* The program is left its memory, and hands the command a valid report that is too large for it. */
START_TEST(running_out_of_memory_does_not_pass)
{
    const char *script = script_holding(
        "#!/bin/sh\nprlimit --pid $PPID --as=100000000\n"
        "{ echo -n '{\"version\": 1, \"leaks\": [], \"leaked_bytes\": 0, \"more\": ['\n"
        "  yes '{},' | head -n 2000000 | tr -d '\\n'; echo '{}]}'; } >\"$0.json\"\n"
        "dd if=\"$0.json\" bs=16M status=none >>\"$HOUKI_REPORT\"\n");
    char *folder = scratch_folder();
    struct outcome outcome =
        command_run((struct command){.arguments = STRINGS(houki, "leaks", "--only=script", script),
                                     .environment = STRINGS(string_format("TMPDIR=%s", folder))});
    assert_status(outcome, 24);
    assert_contains(outcome.errors, "out of memory");
    ck_assert_int_eq(string_count(outcome.errors, "JSON"), 0);
    ck_assert_int_eq(rmdir(folder), 0);
}
END_TEST

START_TEST(a_damaged_report_does_not_pass)
{
    struct outcome outcome =
        in_shell("--only=eluding-O2",
                 "$0 does_nothing; printf '{\"version\": 1, \"leaks\": [' >>\"$HOUKI_REPORT\"");
    assert_status(outcome, 24);
    assert_contains(outcome.errors, "could not be read");
}
END_TEST

START_TEST(a_report_has_its_arguments)
{
    const char *path = scratch_path("r.json"), *odd = "a \"b\"\n";
    char *huge = calloc(1, 5000);
    assert_exits(RUN(houki, "leaks", "--report", path, "true", odd, memset(huge, 'x', 4999)), 0);
    json_t *expected = json_pack("[sss]", "true", odd, "...");
    ck_assert(json_equal(json_object_get(document_read(path), "arguments"), expected));
    free(huge);
}
END_TEST

START_TEST(bad_options_are_refused)
{
    assert_refuses(RUN(houki, "leaks", "--wait", "soon", "true"), 2, "--wait soon is not valid");
    assert_refuses(RUN(houki, "leaks", "--wait=-1", "true"), 2, "seconds");
    assert_refuses(RUN(houki, "leaks", "--output", "/absent/r.xml", "true"), 2, "cannot write");
    assert_refuses(RUN(houki, "leaks", "--output", eluding, eluding), 2, "overwrite the program");
    assert_refuses(RUN(houki, "leaks", "--format", "json", "true"), 2, "needs --output");
    assert_refuses(RUN(houki, "run", "--wait", "1", "true"), 2, "unknown option");
}
END_TEST

START_TEST(output_goes_by_its_ending)
{
    char *path = scratch_path("r.folded");
    assert_exits(RUN(houki, "leaks", "--output", path, eluding, "leaks"), 23);
    ck_assert_str_eq(string_from_file(path), "main;leaks;lose 10\n");
    assert_exits(RUN(houki, "leaks", "--output", path, "--format=json", eluding, "leaks"), 23);
    ck_assert_int_eq(document_integer(document_read(path), "leaked_bytes"), 10);
    assert_exits(RUN(houki, "leaks", "--output", "/dev/full", eluding, "does_nothing"), 2);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("roster");
    TCase *all = suite_add_case(suite, "roster");
    tcase_add_loop_test(all, what_was_not_checked_gets_its_reason, 0, 2 * COUNT_OF(unchecked));
    tcase_add_loop_test(all, a_run_that_was_checked_passes, 0, 4);
    tcase_add_test(all, findings_and_failures_come_first);
    tcase_add_test(all, only_must_match_and_limits_what_is_owed);
    tcase_add_test(all, a_note_from_a_handler_does_not_wait_for_a_fork);
    tcase_add_test(all, a_mode_that_checks_nothing_does_not_pass);
    tcase_add_loop_test(all, a_malloc_of_the_programs_own_does_not_pass, 0, 2);
    tcase_add_test(all, daemons_and_background_children_are_awaited);
    tcase_add_test(all, the_wait_has_a_limit);
    tcase_add_test(all, signals_go_on_to_those_who_are_awaited);
    tcase_add_test(all, a_child_from_before_the_run_is_not_awaited);
    tcase_add_test(all, running_out_of_memory_does_not_pass);
    tcase_add_test(all, a_damaged_report_does_not_pass);
    tcase_add_test(all, a_report_has_its_arguments);
    tcase_add_test(all, bad_options_are_refused);
    tcase_add_test(all, output_goes_by_its_ending);
    return suite;
}
