/* The program runs as it would have, with the library in it. */
#include "tests/tools/checks.h"

#include <signal.h>
#include <stdlib.h>

static char *real_path(const char *path)
{
    char *real = realpath(path, NULL);
    ck_assert_ptr_nonnull(real);
    return real;
}

/* Copies the command and the library to these places in a new folder, and returns the command. */
static char *install(const char *command, const char *library)
{
    const char *root = scratch_folder();
    if (library) copy_to(LIBRARY, path_in(root, library));
    return copy_to(houki, path_in(root, command));
}

static void assert_loads(const char *command, const char *library)
{
    struct outcome outcome = RUN(command, "run", "sh", "-c", "cd / && cat /proc/self/maps");
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.errors, "");
    assert_contains(outcome.output, library);
}

START_TEST(a_leaky_program_stays_small)
{
    const char *leaky = TEST_BUILD "/examples/leaky";
    struct outcome without = RUN(leaky, "150000"), with = HOUKI_RUN(leaky, "150000");
    assert_prints(with, without.output);
    ck_assert_uint_lt(with.peak_resident_bytes, without.peak_resident_bytes / 2);
}
END_TEST

START_TEST(status_signals_id_and_input_are_the_programs_own)
{
    assert_exits(HOUKI_RUN("sh", "-c", "exit 42"), 42);
    struct outcome killed = HOUKI_RUN("sh", "-c", "kill -TERM $$");
    assert_signal(killed, SIGTERM);
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(houki, "run", "sh", "-c", "echo $$ $0; cat"), .input = "typed"});
    assert_prints(outcome, string_format("%d sh\ntyped", outcome.pid));
}
END_TEST

START_TEST(signal_actions_and_descriptors_are_inherited_unchanged)
{
#define AWKWARD "env", "--ignore-signal=CHLD,INT", "--block-signal=USR1"
#define SIGNALS "grep", "-E", "^(SigIgn|SigBlk|ShdPnd)", "/proc/self/status"
    const char *plain = RUN(AWKWARD, SIGNALS).output;
    assert_prints(RUN(AWKWARD, houki, "run", "--mode=off", SIGNALS), plain);
    /* posix_spawn has left libc's signal 33 ignored, which Houki handles. */
    char *ignored = strstr(plain, "SigIgn:\t") + strlen("SigIgn:\t");
    uint64_t others = strtoull(ignored, NULL, 16) & ~(UINT64_C(1) << 32);
    assert_prints(RUN(AWKWARD, houki, "run", SIGNALS),
                  string_format("%.*s%016lx\n", (int)(ignored - plain), plain, others));
    assert_prints(HOUKI_RUN("--mode=off", "ls", "/proc/self/fd"), "0\n1\n2\n3\n");
}
END_TEST

START_TEST(other_preloads_are_kept_after_houki)
{
    const char *inherited = string_format("LD_PRELOAD=libm.so.6 %s::libdl.so.2",
                                          copy_to(LIBRARY, scratch_path("libhouki.so")));
    const char *folder = real_path(scratch_folder());
    const char *command = copy_to(houki, path_in(folder, "houki"));
    const char *library = copy_to(LIBRARY, path_in(folder, "libhouki.so"));
    assert_prints(RUN("env", inherited, command, "run", "printenv", "LD_PRELOAD"),
                  string_format("%s:libm.so.6:libdl.so.2\n", library));
    assert_prints(RUN(command, "run", command, "run", "printenv", "LD_PRELOAD"),
                  string_format("%s\n", library));
}
END_TEST

START_TEST(the_library_is_found_from_the_real_executable)
{
    const char *link = scratch_path("link");
    ck_assert_int_eq(symlink(install("bin/houki", "lib/libhouki.so"), link), 0);
    assert_loads(link, "/lib/libhouki.so");
    assert_refuses(RUN(install("bin/houki", NULL), "run", "echo"), 2, "cannot find libhouki.so");
}
END_TEST

START_TEST(a_folder_may_have_spaces_but_no_colon)
{
    const char *command = install("my tools/houki", "my tools/libhouki.so");
    assert_loads(command, "/my tools/libhouki.so");
    assert_contains(
        RUN("env", "LD_LIBRARY_PATH=/kept", command, "run", "printenv", "LD_LIBRARY_PATH").output,
        "/my tools:/kept\n");
    assert_refuses(RUN(install("a:b/houki", "a:b/libhouki.so"), "run", "echo"), 2,
                   "splits paths at ':'");
}
END_TEST

START_TEST(a_library_that_does_not_load_is_noticed)
{
    const char *folder = scratch_folder();
    string_to_file(path_in(folder, "libhouki.so"), "damaged");
    assert_refuses(RUN(copy_to(houki, path_in(folder, "houki")), "run", "echo"), 2, "cannot load");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("launch");
    TCase *all = suite_add_case(suite, "all");
    tcase_add_test(all, a_leaky_program_stays_small);
    tcase_add_test(all, status_signals_id_and_input_are_the_programs_own);
    tcase_add_test(all, signal_actions_and_descriptors_are_inherited_unchanged);
    tcase_add_test(all, other_preloads_are_kept_after_houki);
    tcase_add_test(all, the_library_is_found_from_the_real_executable);
    tcase_add_test(all, a_folder_may_have_spaces_but_no_colon);
    tcase_add_test(all, a_library_that_does_not_load_is_noticed);
    return suite;
}
