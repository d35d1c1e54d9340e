/* Which programs the command starts, and what it says of the others. */
#include "tests/tools/checks.h"

#include <elf.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <sys/xattr.h>

#define LOADER "/lib64/ld-linux-x86-64.so.2"

enum { NOBODY = 65534 };

static char *copy_of_program(void)
{
    return copy_to(SECURE_PROGRAM, scratch_path("program"));
}

static char *patched_program(off_t offset, const char *bytes)
{
    char *path = copy_of_program();
    int file = open(path, O_WRONLY);
    ck_assert_int_eq(pwrite(file, bytes, strlen(bytes), offset), strlen(bytes));
    close(file);
    return path;
}

static char *program_with_loader(const char *loader)
{
    char head[4096];
    int file = open(SECURE_PROGRAM, O_RDONLY);
    ck_assert_int_eq(read(file, head, sizeof head), sizeof head);
    close(file);
    const char *name = memmem(head, sizeof head, LOADER, sizeof LOADER);
    ck_assert_ptr_nonnull(name);
    return patched_program(name - head, loader);
}

START_TEST(missing_and_unrunnable_files)
{
    assert_refuses(HOUKI_RUN("no-such-program"), 127, "not found in PATH");
    assert_refuses(HOUKI_RUN(""), 127, "not found in PATH");
    assert_refuses(HOUKI_RUN(scratch_path("absent")), 127, "No such file");
    assert_refuses(HOUKI_RUN(scratch_folder()), 126, "Is a directory");
    assert_refuses(HOUKI_RUN(file_holding("text", "echo", 0600)), 126, "Permission denied");
    assert_refuses(HOUKI_RUN(patched_program(0, "X")), 126, "neither a program nor a script");
    assert_refuses(HOUKI_RUN(LIBRARY), 126, "neither a program nor a script");
    assert_refuses(HOUKI_RUN(program_with_loader("/absent")), 127, "the loader of");
}
END_TEST

START_TEST(a_truncated_program_is_not_run)
{
    const char *path = copy_of_program();
    for (int length = 200; length >= SELFMAG; length -= 49) {
        ck_assert_int_eq(truncate(path, length), 0);
        assert_refuses(HOUKI_RUN(path), 126, "neither a program nor a script");
    }
}
END_TEST

START_TEST(path_is_searched_as_a_shell_does)
{
    const char *first = scratch_folder(), *second = scratch_folder();
    string_to_file(path_in(first, "program"), "not executable");
    copy_to(SECURE_PROGRAM, path_in(second, "program"));
    assert_refuses(RUN("env", string_format("PATH=%s", first), houki, "run", "program"), 126,
                   "Permission denied");
    assert_prints(RUN("env", string_format("PATH=%s:%s", first, second), houki, "run", "program"),
                  "0\n");
    assert_prints(RUN("env", "-C", second, "PATH=/absent:", houki, "run", "program"), "0\n");
    assert_prints(RUN("env", "-u", "PATH", houki, "run", "echo", "found"), "found\n");
}
END_TEST

START_TEST(programs_that_cannot_take_the_library)
{
    assert_refuses(HOUKI_RUN(static_program), 2, "statically linked");
    assert_refuses(HOUKI_RUN(SECURE_PROGRAM "-static-pie"), 2, "statically linked");
    assert_refuses(HOUKI_RUN(patched_program(EI_CLASS, "\x01")), 2, "32-bit");
    assert_refuses(HOUKI_RUN(patched_program(offsetof(Elf64_Ehdr, e_machine), "\xb7")), 2,
                   "another architecture");
    assert_refuses(HOUKI_RUN(program_with_loader("/lib64/ld-musl")), 2, "musl");
}
END_TEST

START_TEST(the_loader_is_not_mistaken_for_a_static_program)
{
    assert_contains(HOUKI_RUN(LOADER, "/bin/cat", "/proc/self/maps").output, "libhouki.so");
}
END_TEST

START_TEST(scripts_run)
{
    assert_prints(HOUKI_RUN(script_holding("#! /bin/sh -e \necho $1"), "one"), "one\n");
    assert_prints(HOUKI_RUN(script_holding("#!/usr/bin/env sh\necho two")), "two\n");
    assert_prints(HOUKI_RUN(script_holding("#!/usr/bin/env -S sh -e\necho three")), "three\n");
    assert_prints(HOUKI_RUN(script_holding("echo $1"), "four"), "four\n");
    assert_prints(HOUKI_RUN(script_holding("#!\necho five")), "five\n");
    assert_prints(HOUKI_RUN(script_holding("")), "");
}
END_TEST

START_TEST(a_script_is_judged_by_its_interpreter)
{
    const char *interpreter = copy_to(static_program, scratch_path("static"));
    const char *inner = script_holding(string_format("#!%s\n", interpreter));
    const char *reason =
        string_format("%s (the interpreter of %s): it is static", interpreter, inner);
    assert_refuses(HOUKI_RUN(inner), 2, reason);
    assert_refuses(HOUKI_RUN(script_holding(string_format("#!%s -x\n", inner))), 2, reason);
    assert_refuses(HOUKI_RUN(script_holding(string_format("#!/usr/bin/env %s\n", inner))), 2,
                   reason);
    assert_refuses(HOUKI_RUN(script_holding("#!/bin/sh\r\n")), 127,
                   "/bin/sh\\x0d (the interpreter");

    const char *loop = script_holding("");
    string_to_file(loop, string_format("#!%s\n", loop));
    assert_refuses(HOUKI_RUN(loop), 126, "too many levels");
}
END_TEST

/* The kernel is the judge, so this holds for any user and on any mount. */
static void assert_refused_if_secure(struct outcome alone, struct outcome through_houki,
                                     const char *reason)
{
    assert_status(alone, 0);
    if (!strcmp(alone.output, "1\n"))
        assert_refuses(through_houki, 2, reason);
    else
        assert_prints(through_houki, "0\n");
}

static void check_mode(const char *path, mode_t mode, const char *reason)
{
    ck_assert_int_eq(chmod(path, mode), 0);
    assert_refused_if_secure(RUN(path), HOUKI_RUN(path), reason);
    assert_refused_if_secure(RUN("setpriv", "--nnp", path),
                             RUN("setpriv", "--nnp", houki, "run", path), reason);
}

START_TEST(setuid_and_setgid_matter_only_when_they_change_an_id)
{
    const char *path = copy_of_program();
    check_mode(path, 06755, "it is set");
    if (chown(path, NOBODY, NOBODY)) return;
    check_mode(path, 04755, "it is setuid");
    check_mode(path, 02755, "it is setgid");
    check_mode(path, 02745, "it is setgid");
}
END_TEST

/* Only root can set them up, and they make no difference to root. */
START_TEST(file_capabilities_matter_to_other_users)
{
#define AS_NOBODY "setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"
    const char *folder = scratch_folder();
    const char *path = copy_to(SECURE_PROGRAM, path_in(folder, "program"));
    const struct vfs_cap_data capabilities = {VFS_CAP_REVISION_2, {{1 << CAP_NET_BIND_SERVICE, 0}}};
    if (setxattr(path, "security.capability", &capabilities, sizeof capabilities, 0)) return;
    assert_refused_if_secure(RUN(path), HOUKI_RUN(path), "file capabilities");

    const char *command = copy_to(houki, path_in(folder, "houki"));
    copy_to(LIBRARY, path_in(folder, "libhouki.so"));
    assert_prints(RUN("chmod", "o+x", folder, path_in(folder, "..")), "");
    if (RUN(AS_NOBODY, "test", "-x", command).status) return;
    assert_refused_if_secure(RUN(AS_NOBODY, "env", path),
                             RUN(AS_NOBODY, "env", command, "run", path), "file capabilities");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("program");
    TCase *all = suite_add_case(suite, "all");
    tcase_add_test(all, missing_and_unrunnable_files);
    tcase_add_test(all, a_truncated_program_is_not_run);
    tcase_add_test(all, path_is_searched_as_a_shell_does);
    tcase_add_test(all, programs_that_cannot_take_the_library);
    tcase_add_test(all, the_loader_is_not_mistaken_for_a_static_program);
    tcase_add_test(all, scripts_run);
    tcase_add_test(all, a_script_is_judged_by_its_interpreter);
    tcase_add_test(all, setuid_and_setgid_matter_only_when_they_change_an_id);
    tcase_add_test(all, file_capabilities_matter_to_other_users);
    return suite;
}
