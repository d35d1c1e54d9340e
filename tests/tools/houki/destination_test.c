/* The command starts a fresh file for each run, and loses nothing else. */
#include "tests/tools/checks.h"

#include <fcntl.h>

#define OLD "from an earlier run\n"

static char *old_file(const char *folder, const char *name)
{
    char *path = path_in(folder, name);
    string_to_file(path, OLD);
    return path;
}

static const char *writer_of(const char *path)
{
    return document_string(document_read(path), "program");
}

START_TEST(each_run_starts_a_private_file_and_the_probe_writes_nothing)
{
    const char *path = scratch_path("statistics.json");
    umask(0);
    for (int run = 0; run < 2; run++) {
        struct outcome outcome = HOUKI_RUN("--stats", path, "true");
        assert_prints(outcome, "");
        ck_assert_int_eq(document_integer(document_read(path), "pid"), outcome.pid);
    }
    assert_prints(RUN("stat", "-c", "%a", path), "600\n");

    assert_prints(RUN("env", string_format("HOUKI_STATS= %s ", path), houki, "run", "cat"), "");
    ck_assert_str_eq(writer_of(path), "cat");
}
END_TEST

START_TEST(children_in_other_folders_share_a_relative_destination)
{
    const char *folder = scratch_path("100%p");
    ck_assert_int_eq(mkdir(folder, 0700), 0);
    const char *path = old_file(folder, "s.json"), *elsewhere = scratch_folder();
    assert_prints(RUN("env", "-C", folder, houki, "run", "--stats=s.json", "sh", "-c",
                      "cd \"$0\" && cat && cat", elsewhere),
                  "");
    ck_assert_int_eq(string_count(string_from_file(path), "\"cat\""), 2);
    ck_assert_int_eq(string_count(string_from_file(path), OLD), 0);
    assert_prints(RUN("ls", elsewhere), "");
}
END_TEST

START_TEST(bad_input_leaves_the_file_alone)
{
    const char *path = old_file(scratch_folder(), "s.json"), *absent = scratch_path("s.json");
    assert_exits(HOUKI_RUN("--stats", path, "--mode=bad", "true"), 2);
    assert_exits(HOUKI_RUN("--stats", path, "--bad", "true"), 2);
    assert_exits(HOUKI_RUN("--stats", path, "no-such-program"), 127);
    assert_exits(HOUKI_RUN("--stats", path, script_holding("#!/absent\n")), 127);
    assert_exits(HOUKI_RUN("--stats", path, script_holding("#!/usr/bin/env absent\n")), 127);
    assert_exits(HOUKI_RUN("--stats", path, static_program), 2);
    ck_assert_str_eq(string_from_file(path), OLD);

    assert_exits(HOUKI_RUN("--stats", absent, "--mode=bad", "true"), 2);
    ck_assert_int_ne(access(absent, F_OK), 0);
}
END_TEST

START_TEST(unusable_destinations_are_refused)
{
    const char *path = scratch_path("absent/s.%p");
    assert_refuses(HOUKI_RUN("--stats", path, "echo"), 2, "No such file or directory\n");
    assert_refuses(HOUKI_RUN("--stats", path, "--only", "echo", "echo"), 2, "HOUKI_STATS");
    assert_refuses(HOUKI_RUN("--stats", scratch_folder(), "echo"), 2, "Is a directory\n");

    const char *script = script_holding("echo");
    assert_refuses(HOUKI_RUN("--stats", script, script), 2, "would overwrite");
    ck_assert_str_eq(string_from_file(script), "echo");
}
END_TEST

START_TEST(stderr_is_not_a_file_name)
{
    const char *folder = scratch_folder();
    struct outcome outcome = RUN("env", "-C", folder, houki, "run", "--stats= STDERR ", "true");
    assert_contains(outcome.errors, "collections");
    assert_prints(RUN("ls", folder), "");
}
END_TEST

START_TEST(pipes_and_redirected_streams_are_not_emptied)
{
    const char *log = old_file(scratch_folder(), "log");
    assert_prints(RUN("sh", "-c", "\"$0\" run --stats /dev/stderr true 2>>\"$1\"", houki, log), "");
    ck_assert(string_starts_with(string_from_file(log), OLD));
    assert_contains(string_from_file(log), "collections");

    const char *pipe = scratch_path("pipe.json");
    ck_assert_int_eq(mkfifo(pipe, 0600), 0);
    int reader = open(pipe, O_RDONLY | O_NONBLOCK);
    assert_prints(HOUKI_RUN("--stats", pipe, "true"), "");
    ck_assert_uint_eq(json_array_size(documents_parse(string_from_descriptor(reader))), 1);
}
END_TEST

START_TEST(placeholders_stand_for_the_program)
{
    const char *folder = scratch_folder();
    const char *script = "echo old >$$%.json; exec \"$0\" run --stats %p%%.json true";
    struct outcome outcome = RUN("env", "-C", folder, "sh", "-c", script, houki);
    ck_assert_str_eq(writer_of(string_format("%s/%d%%.json", folder, outcome.pid)), "true");

    const char *pattern = path_in(folder, "%e.json"), *shell = old_file(folder, "sh.json");
    const char *cat = old_file(folder, "cat.json");
    assert_prints(HOUKI_RUN("--stats", pattern, "--only", "cat", "sh", "-c", "cat; :"), "");
    ck_assert_str_eq(writer_of(cat), "cat");
    ck_assert_str_eq(string_from_file(shell), OLD);

    assert_prints(HOUKI_RUN("--stats", pattern, script_holding("#!/usr/bin/env sh\n")), "");
    ck_assert_str_eq(writer_of(shell), "sh");
}
END_TEST

START_TEST(no_file_is_made_for_a_process_that_does_not_write)
{
    const char *folder = scratch_folder();
    assert_prints(HOUKI_RUN("--stats", path_in(folder, "%e"), "env", "true"), "");
    assert_prints(RUN("ls", folder), "true\n");
}
END_TEST

START_TEST(an_inner_run_appends_to_the_file_of_the_outer)
{
    const char *path = scratch_path("s.json");
    assert_prints(HOUKI_RUN("--stats", path, "sh", "-c", "cat; \"$0\" run cat", houki), "");
    ck_assert_int_eq(string_count(string_from_file(path), "\"cat\""), 2);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("destination");
    TCase *all = suite_add_case(suite, "all");
    tcase_add_test(all, each_run_starts_a_private_file_and_the_probe_writes_nothing);
    tcase_add_test(all, children_in_other_folders_share_a_relative_destination);
    tcase_add_test(all, bad_input_leaves_the_file_alone);
    tcase_add_test(all, unusable_destinations_are_refused);
    tcase_add_test(all, stderr_is_not_a_file_name);
    tcase_add_test(all, pipes_and_redirected_streams_are_not_emptied);
    tcase_add_test(all, placeholders_stand_for_the_program);
    tcase_add_test(all, no_file_is_made_for_a_process_that_does_not_write);
    tcase_add_test(all, an_inner_run_appends_to_the_file_of_the_outer);
    return suite;
}
