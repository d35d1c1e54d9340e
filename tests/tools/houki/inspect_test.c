/* houki inspect, on the scenes of tests/programs/reports/inspected.c. */
#include "tests/support/scenes.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define HOUKI TEST_BUILD "/houki"
#define PATH "visits->next...->history"

static const char houki[] = HOUKI, inspected[] = PROGRAMS "reports/inspected-O2";

struct server {
    struct running_command command;
    const char *id;
    json_int_t allocated; /* by its own mallinfo2 */
};

static struct server start_command(struct command command)
{
    struct server server = {.command = command_start(command)};
    char line[64] = "";
    for (int naps = 0; !strstr(line, "ready"); naps++) {
        ck_assert(naps < 30000 && pread(server.command.output, line, sizeof line - 1, 0) >= 0);
        usleep(1000);
    }
    server.id = string_format("%d", server.command.pid);
    server.allocated = strtol(line, NULL, 10);
    return server;
}

static struct server start(const char *scene, const char *const *settings)
{
    return start_command((struct command){.arguments = STRINGS(inspected, scene),
                                          .environment = settings,
                                          .preload = VERIFIED_LIBRARY});
}

static struct outcome finish(struct server server)
{
    kill(server.command.pid, SIGUSR1);
    struct outcome outcome = command_finish(server.command);
    assert_status(outcome, 0);
    return outcome;
}

#define inspect(...) \
    command_run((struct command){.arguments = STRINGS(houki, "inspect", __VA_ARGS__)})

static json_t *report_on(struct server server)
{
    struct outcome outcome = inspect("--format", "json", server.id);
    assert_status(outcome, 0);
    ck_assert_int_eq(string_count(outcome.output, "secret"), 0);
    return json_array_get(documents_parse(outcome.output), 0);
}

static const json_t *largest_in(const json_t *report)
{
    const json_t *live = json_object_get(report, "reachable"), *largest = json_array_get(live, 0);
    for (size_t i = 0; i < json_array_size(live); i++)
        if (document_integer(json_array_get(live, i), "bytes") > document_integer(largest, "bytes"))
            largest = json_array_get(live, i);
    return largest;
}

static void assert_refused(struct outcome outcome, const char *reason)
{
    assert_status(outcome, 2);
    assert_contains(outcome.errors, reason);
    ck_assert(string_is_one_line(outcome.errors) && !*outcome.output);
}

static const char *const sleepers[] = {"asleep",
                                       "leaking_in_a_thread",
                                       "with_a_thread_of_libcs",
                                       "without_its_main_thread",
                                       "after_a_failed_exec",
                                       "on_an_alternate_stack"};

START_TEST(a_process_without_stacks_is_told_by_size_and_holder)
{
    struct server server = start(sleepers[_i], NULL);
    for (int i = 0; i < 3; i++) {
        const json_t *report = report_on(server), *largest = largest_in(report);
        ck_assert(json_is_false(json_object_get(report, "stacks_recorded")));
        ck_assert_str_eq(document_string(largest, "path"), PATH);
        ck_assert_int_eq(document_integer(largest, "blocks"), 1000);
        ck_assert_int_eq(document_integer(largest, "size"), 2047);
        ck_assert_int_eq(document_integer(report, "leaked_blocks"), _i == 1 ? 10 : 0);
    }
    assert_contains(inspect(server.id).output, "houki run --mode report");
    finish(server);
}
END_TEST

START_TEST(the_entries_add_up_to_the_allocators_count)
{
    struct server server = start("asleep", _i ? STRINGS("HOUKI_MODE=report") : NULL);
    ck_assert_int_eq(document_integer(report_on(server), "reachable_slot_bytes"), server.allocated);
    finish(server);
}
END_TEST

START_TEST(with_stacks_it_says_where_and_leaves_later_reports_alone)
{
    const char *path = scratch_path("report.json");
    struct server server =
        start("leaking_in_a_thread",
              STRINGS("HOUKI_MODE=report", string_format("HOUKI_REPORT=%s", path)));
    const json_t *report = report_on(server), *largest = largest_in(report);
    ck_assert_int_eq(document_integer(largest, "bytes"), 2000000);
    ck_assert_str_eq(document_string(largest, "path"), PATH);
    ck_assert(entry_frame(largest, "fill") && report_entry(report, "leaks", "lose_some"));
    finish(server);
    ck_assert_int_eq(document_integer(document_read(path), "new_bytes"), 7000);
}
END_TEST

START_TEST(a_local_variable_is_named)
{
    struct server server = start("holding_in_a_local", _i ? STRINGS("HOUKI_MODE=report") : NULL);
    const json_t *largest = largest_in(report_on(server));
    ck_assert_str_eq(document_string(largest, "path"),
                     "holding_in_a_local::mine->next...->history");
    finish(server);
}
END_TEST

static const char *const busy_settings[][2] = {
    {"HOUKI_COLLECTOR=lazy"},
    {"HOUKI_COLLECTOR=mostly-parallel", "HOUKI_TRACKER=mprotect"},
    {"HOUKI_COLLECTOR=generational"},
    {"HOUKI_COLLECTOR=snapshot"},
    {"HOUKI_COLLECTOR=incremental", "HOUKI_TRACKER=uffd"},
    {"HOUKI_MODE=ignore-free"},
    {"HOUKI_MODE=quarantine"},
};

START_TEST(a_busy_process_answers_and_keeps_its_data)
{
    struct server server = start("busy", STRINGS(busy_settings[_i][0], busy_settings[_i][1]));
    for (int i = 0; i < 2; i++)
        ck_assert_str_eq(document_string(largest_in(report_on(server)), "path"), PATH);
    finish(server);
}
END_TEST

START_TEST(memory_that_forks_lack_is_seen)
{
    struct server server = start("with_memory_that_forks_lack", NULL);
    const json_t *report = report_on(server);
    ck_assert_int_eq(document_integer(largest_in(report), "blocks"), 1000);
    ck_assert_int_eq(document_integer(report, "leaked_blocks"), 0);
    finish(server);
}
END_TEST

START_TEST(a_program_that_was_deleted_still_has_names)
{
    const char *copy = scratch_path("server");
    command_run((struct command){.arguments = STRINGS("cp", inspected, copy)});
    struct server server =
        start_command((struct command){.arguments = STRINGS(copy, "asleep"), .preload = LIBRARY});
    ck_assert_int_eq(unlink(copy), 0);
    ck_assert_str_eq(document_string(largest_in(report_on(server)), "path"), PATH);
    finish(server);
}
END_TEST

static const struct {
    const char *scene, *preload, *setting, *reason;
} refusals[] = {
    {"asleep", NULL, NULL, "not started under Houki"},
    {"asleep", LIBRARY, "HOUKI_MODE=off", "Houki is off"},
    {"asleep", LIBRARY, "HOUKI_ONLY=another", "Houki is off"},
    {"confined", LIBRARY, NULL, "seccomp"},
    {"confined_without_libc", LIBRARY, NULL, "seccomp"},
    {"without_the_handler", LIBRARY, NULL, "signal handler"},
};

START_TEST(one_that_cannot_answer_is_left_alone)
{
    const char *output = scratch_path("kept.txt");
    string_to_file(output, "as it was");
    struct server server =
        start_command((struct command){.arguments = STRINGS(inspected, refusals[_i].scene),
                                       .environment = STRINGS(refusals[_i].setting),
                                       .preload = refusals[_i].preload});
    assert_refused(inspect("--output", output, server.id), refusals[_i].reason);
    ck_assert_str_eq(string_from_file(output), "as it was");
    finish(server);
}
END_TEST

static void await_sleep(struct server server)
{
    while (!strstr(string_from_file(string_format("/proc/%s/status", server.id)), "(sleeping)"))
        usleep(1000);
}

/* Only one who could debug the process may read which call that is. */
START_TEST(a_call_that_libc_did_not_make_goes_on)
{
    struct server server = start("asleep_without_libc", NULL);
    await_sleep(server);
    ck_assert_str_eq(document_string(largest_in(report_on(server)), "path"), PATH);
    finish(server);
}
END_TEST

START_TEST(a_timeout_does_not_start_again)
{
    struct server server = start("polling", NULL);
    await_sleep(server);
    usleep(400000);
    report_on(server);
    await_sleep(server);
    char *line = string_from_file(string_format("/proc/%s/syscall", server.id));
    long timeout = 0;
    for (int field = 0; field < 5; field++) timeout = strtol(line, &line, 0);
    ck_assert(timeout > 0 && timeout < 60000 - 350);
    finish(server);
}
END_TEST

START_TEST(a_stopped_process_is_not_asked)
{
    struct server server = start("asleep", NULL);
    kill(server.command.pid, SIGSTOP);
    ck_assert_int_eq(waitid(P_PID, server.command.pid, &(siginfo_t){0}, WSTOPPED), 0);
    assert_refused(inspect(server.id), "it is stopped");
    kill(server.command.pid, SIGCONT);
    finish(server);
}
END_TEST

START_TEST(another_user_may_not_ask)
{
    if (getuid()) {
        assert_refused(inspect("1"), "only its own user or root");
        return;
    }
    struct server server = start("asleep", NULL);
    assert_refused(
        command_run((struct command){
            .arguments = STRINGS("setpriv", "--reuid=65534", "./houki", "inspect", server.id),
            .folder = TEST_BUILD}),
        "only its own user or root");
    finish(server);
}
END_TEST

START_TEST(bad_arguments_are_refused)
{
    assert_refused(inspect("--all"), "no process to inspect");
    assert_refused(inspect("1", "2"), "one process at a time");
    assert_refused(inspect("redis"), "'redis' is not a process id");
    assert_refused(inspect("0"), "not a process id");
    assert_refused(inspect("99999999999"), "not a process id");
    assert_refused(inspect("2000000000"), "there is no process 2000000000");
    assert_refused(inspect("--output", "/no/such/folder", "1"), "cannot write");
}
END_TEST

START_TEST(the_signal_never_reaches_the_next_program)
{
    struct server server = start("replacing_itself", NULL);
    for (int i = 0; i < (_i ? 2000 : 20); i++) ck_assert_int_ne(inspect(server.id).status, -1);
    kill(server.command.pid, SIGKILL);
    struct outcome outcome = command_finish(server.command);
    assert_signal(outcome, SIGKILL);
}
END_TEST

START_TEST(a_terminal_gets_a_progress_line)
{
    const char *holding = TEST_BUILD "/bench/holding tangle 3000000";
    const char *script =
        _i ? string_format(HOUKI " run --reachable --report /dev/null %s </dev/null", holding)
           : string_format("mkfifo in out; " HOUKI
                           " run %s <in >out & exec 3>in 4<out; read x <&4; " HOUKI
                           " inspect $!; exec 3>&-; wait",
                           holding);
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS("script", "-qec", script, "/dev/null"), .folder = scratch_folder()});
    assert_status(outcome, 0);
    assert_contains(outcome.output, "\rhouki: analysing the live heap: ");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("inspect");
    TCase *all = suite_add_case(suite, "inspect"), *slow = suite_add_soak_case(suite, "slow");
    tcase_add_loop_test(all, a_process_without_stacks_is_told_by_size_and_holder, 0,
                        COUNT_OF(sleepers));
    tcase_add_loop_test(all, the_entries_add_up_to_the_allocators_count, 0, 2);
    tcase_add_test(all, with_stacks_it_says_where_and_leaves_later_reports_alone);
    tcase_add_loop_test(all, a_local_variable_is_named, 0, 2);
    tcase_add_loop_test(all, a_busy_process_answers_and_keeps_its_data, 0, 2);
    tcase_add_loop_test(slow, a_busy_process_answers_and_keeps_its_data, 2,
                        COUNT_OF(busy_settings));
    tcase_add_test(all, memory_that_forks_lack_is_seen);
    tcase_add_test(all, a_program_that_was_deleted_still_has_names);
    tcase_add_loop_test(all, one_that_cannot_answer_is_left_alone, 0, COUNT_OF(refusals));
    if (!getuid()) tcase_add_test(all, a_call_that_libc_did_not_make_goes_on);
    if (!getuid()) tcase_add_test(all, a_timeout_does_not_start_again);
    tcase_add_test(all, a_stopped_process_is_not_asked);
    tcase_add_test(all, another_user_may_not_ask);
    tcase_add_test(all, bad_arguments_are_refused);
    tcase_add_loop_test(all, the_signal_never_reaches_the_next_program, 0, 1);
    tcase_add_loop_test(slow, the_signal_never_reaches_the_next_program, 1, 2);
    tcase_add_loop_test(slow, a_terminal_gets_a_progress_line, 0, 2);
    return suite;
}
