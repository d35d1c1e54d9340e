/* houki doctor, on this system and on damaged ones. */
#include "tests/tools/checks.h"

#include <errno.h>
#include <gnu/libc-version.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static void assert_finding(struct outcome outcome, const char *subject, const char *verdict,
                           const char *detail)
{
    const char *start = string_format("%-17s %-7s ", subject, verdict);
    assert_contains(outcome.output, start);
    const char *line = strstr(outcome.output, start);
    assert_contains(string_format("%.*s", (int)strcspn(line, "\n"), line), detail);
}

static void assert_cannot_collect(struct outcome outcome, const char *subject, const char *reason)
{
    assert_status(outcome, 1);
    assert_finding(outcome, subject, "FAILED", reason);
    assert_contains(outcome.output, "\nHouki cannot collect here.\n");
}

/* For the rest of this test's process, and what it starts. */
static void refuse_call(unsigned number)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
    };
    struct sock_fprog filter = {COUNT_OF(rules), rules};
    ck_assert(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    ck_assert(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
}

static void library_from(const char *source, const char *path)
{
    assert_exits(RUN("cc", "-shared", "-fPIC", file_holding("library.c", source, 0600), "-o", path),
                 0);
}

static struct outcome doctor_with_library(const char *source)
{
    const char *folder = scratch_folder();
    library_from(source, path_in(folder, "libhouki.so"));
    return RUN(copy_to(houki, path_in(folder, "houki")), "doctor");
}

START_TEST(a_sound_system_passes_whatever_the_settings)
{
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(houki, "doctor"),
        .environment = STRINGS("HOUKI_MODE=off", "HOUKI_GROWTH=bad", "TMPDIR=/nonexistent"),
    });
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.errors, "");
    assert_finding(outcome, "houki", "ok", LIBRARY);
    assert_finding(outcome, "libc", "ok", gnu_get_libc_version());
    assert_finding(outcome, "kernel", "ok", "Linux");
    assert_finding(outcome, "/proc", "ok", "threads");
    assert_finding(outcome, "collecting", "ok", " MiB of 16 MiB");
    assert_finding(outcome, "mprotect tracker", "ok", "tracked");
    assert_finding(outcome, "libunwind", "ok", "loads");
    assert_contains(outcome.output, "\nHouki can collect here.\n");
}
END_TEST

START_TEST(a_refused_tracker_is_a_note)
{
    refuse_call(SYS_userfaultfd);
    struct outcome outcome = RUN(houki, "doctor");
    assert_status(outcome, 0);
    assert_finding(outcome, "seccomp", "note", "a filter is in force");
    assert_finding(outcome, "uffd tracker", "note", "not available; use --tracker mprotect");
}
END_TEST

START_TEST(threads_that_cannot_be_listed_are_a_failure)
{
    refuse_call(SYS_getdents64);
    assert_cannot_collect(RUN(houki, "doctor"), "collecting", "nothing was reclaimed");
}
END_TEST

START_TEST(limits_are_shown_with_their_effect)
{
    struct outcome outcome =
        RUN("sh", "-c", "ulimit -v 2097152; ulimit -d 1048576; exec \"$0\" doctor", houki);
    assert_status(outcome, 0);
    assert_finding(outcome, "memory limit", "note", "RLIMIT_AS 2048 MiB");
    assert_finding(outcome, "memory limit", "note", "RLIMIT_DATA 1024 MiB");
    assert_finding(outcome, "mprotect tracker", "note", "no cycle could use it");
}
END_TEST

START_TEST(a_useless_libunwind_is_a_note)
{
    const char *folder = scratch_folder();
    library_from("int nothing;", path_in(folder, "libunwind-x86_64.so.8"));
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(houki, "doctor"),
        .environment = STRINGS(string_format("LD_LIBRARY_PATH=%s", folder)),
    });
    assert_status(outcome, 0);
    assert_finding(outcome, "libunwind", "note", "cut short");
}
END_TEST

START_TEST(a_crash_is_reported)
{
    assert_cannot_collect(
        doctor_with_library(
            "__attribute__((constructor)) void f(void) { *(volatile int *)8 = 0; }"),
        "collecting", "crashed (Segmentation fault)");
}
END_TEST

/* Only one trial hangs, to keep the test short. */
START_TEST(a_hang_is_reported)
{
    assert_cannot_collect(doctor_with_library("#include <stdlib.h>\n#include <unistd.h>\n"
                                              "__attribute__((constructor)) void f(void)\n"
                                              "{ if (getenv(\"HOUKI_STATS\")) sleep(100); }"),
                          "collecting", "hung");
}
END_TEST

START_TEST(a_missing_or_damaged_library_is_reported)
{
    const char *folder = scratch_folder(), *copy = copy_to(houki, path_in(folder, "bin/houki"));
    assert_cannot_collect(RUN(copy, "doctor"), "houki", "cannot find libhouki.so");
    string_to_file(path_in(folder, "bin/libhouki.so"), "not a library");
    assert_cannot_collect(RUN(copy, "doctor"), "collecting", "cannot be preloaded");
}
END_TEST

START_TEST(it_has_help_and_takes_nothing_else)
{
    assert_contains(RUN(houki, "--help").output, "\n  doctor ");
    assert_contains(RUN(houki, "doctor", "--help").output, "Usage: houki doctor\n");
    assert_refuses(RUN(houki, "doctor", "ls"), 2, "takes no arguments");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("doctor");
    TCase *all = suite_add_case(suite, "doctor");
    tcase_add_test(all, a_sound_system_passes_whatever_the_settings);
    tcase_add_test(all, a_refused_tracker_is_a_note);
    tcase_add_test(all, threads_that_cannot_be_listed_are_a_failure);
    tcase_add_test(all, limits_are_shown_with_their_effect);
    tcase_add_test(all, a_useless_libunwind_is_a_note);
    tcase_add_test(all, a_crash_is_reported);
    tcase_add_test(all, a_hang_is_reported);
    tcase_add_test(all, a_missing_or_damaged_library_is_reported);
    tcase_add_test(all, it_has_help_and_takes_nothing_else);
    return suite;
}
