/* An installed copy works without the source that it came from. */
#include "tests/tools/checks.h"

static const char leaky[] = TEST_BUILD "/examples/leaky";
static char *folder, *prefix;

/* In the scratch folder, as a user of the installed copy. */
static struct outcome shell(const char *script)
{
    return command_run((struct command){
        .arguments = STRINGS("bash", "-ec", script, "bash", leaky),
        .environment = STRINGS(string_format("PREFIX=%s", prefix), "SOURCE=" TEST_SOURCE,
                               string_format("PATH=%s/bin:/usr/bin:/bin", prefix),
                               string_format("PKG_CONFIG_PATH=%s/lib/pkgconfig", prefix),
                               "BUILT=" TEST_BUILD, "MAKEFLAGS=", "MAKELEVEL=", "LC_ALL=C"),
        .folder = folder,
        .seconds = 240,
    });
}

#define MAKE_HERE "make -s -C \"$SOURCE\" BUILD=\"$BUILT\" "

static void choose_folders(void)
{
    folder = scratch_folder();
    prefix = path_in(folder, "prefix");
}

static void install(void)
{
    choose_folders();
    assert_prints(shell(MAKE_HERE "install"), "");
}

/* The copy has the files that a clone would, whether or not they are committed yet. */
START_TEST(it_works_after_the_clone_is_deleted)
{
    choose_folders();
    assert_exits(shell("mkdir clone; cd \"$SOURCE\"\n"
                       "cp -r Makefile README.md preload collectors stackscan tools tests docs "
                       "\"$OLDPWD/clone\"; cd \"$OLDPWD\"\n"
                       "make -s -j2 -C clone install CFLAGS=-Og\n"
                       "cp clone/tools/examples/{files,optional}.c .; rm -r clone"),
                 0);
    struct outcome run = shell("houki run --stats stats.json \"$1\"");
    assert_status(run, 0);
    json_t *statistics = json_array_get(documents_read(path_in(folder, "stats.json")), 0);
    ck_assert_int_gt(document_integer(statistics, "reclaimed_bytes"), 100 << 20);

    struct outcome leaks = shell("houki leaks \"$1\" 6000");
    assert_status(leaks, 23);
    assert_contains(leaks.errors, "leaky.c:");
    struct outcome alone =
        shell("HOUKI_MODE=report LD_PRELOAD=$PREFIX/lib/libhouki.so.0 \"$1\" 6000");
    assert_contains(alone.errors, "leaky.c:");

    struct outcome linked = shell("cc files.c $(pkg-config --cflags --libs houki) -o files\n"
                                  "readelf -d files; ulimit -n 200; ./files");
    assert_status(linked, 0);
    assert_contains(linked.output, "[libhouki.so.0]");
    assert_contains(linked.output, "opened 10000 files");
    assert_prints(shell("cc optional.c $(pkg-config --cflags houki) -o optional\n"
                        "./optional | cut -d , -f 1; houki run ./optional"),
                  "without Houki\nwith Houki, two nodes are 16 bytes apart\n");
}
END_TEST

/* Debian's compilers may leave out a library that no call names. */
START_TEST(linking_alone_collects_and_reports)
{
    install();
    string_to_file(path_in(folder, "lose.cc"),
                   "#include <houki.h>\n"
                   "int *volatile last;\n"
                   "int main(int count, char **) {\n"
                   "    for (int i = 0; i < 100000; i++) last = new int[100];\n"
                   "#ifdef ASKS\n"
                   "    return houki_report() + 1;\n"
                   "#endif\n"
                   "}\n");
    struct outcome run = shell("c++ -Wl,--as-needed lose.cc $(pkg-config --cflags --libs houki)\n"
                               "HOUKI_STATS=stats.json ./a.out");
    assert_status(run, 0);
    json_t *statistics = json_array_get(documents_read(path_in(folder, "stats.json")), 0);
    ck_assert_int_gt(document_integer(statistics, "collections"), 0);
    struct outcome asked = shell("c++ -g -DASKS lose.cc $(pkg-config --cflags --libs houki)\n"
                                 "HOUKI_MODE=report ./a.out");
    assert_status(asked, 2);
    assert_contains(asked.errors, "lose.cc:4");
}
END_TEST

START_TEST(uninstall_removes_all_that_was_staged)
{
    choose_folders();
    assert_prints(
        shell("stage=\"$PWD/it's staged\"\n" MAKE_HERE "install DESTDIR=\"$stage\"\n"
              "test ! -e \"$PREFIX\"; test -x \"$stage$PREFIX/bin/houki\"\n"
              "grep -qx \"prefix=$PREFIX\" \"$stage$PREFIX/lib/pkgconfig/houki.pc\"\n" MAKE_HERE
              "uninstall DESTDIR=\"$stage\"; find . ! -type d"),
        "");
    struct outcome relative = shell(MAKE_HERE "install PREFIX=here");
    assert_status(relative, 2);
    assert_contains(relative.errors, "PREFIX must be an absolute path");
}
END_TEST

START_TEST(the_package_runs_and_names_its_dependencies)
{
    choose_folders();
    struct outcome built = shell(MAKE_HERE "deb >/dev/null\n"
                                           "dpkg-deb --field \"$BUILT\"/houki_*.deb Depends\n"
                                           "dpkg-deb --extract \"$BUILT\"/houki_*.deb root");
    assert_status(built, 0);
    const char *const *name = STRINGS("libc6 (>=", "libdw1", "libjansson4", "libunwind8");
    for (; *name; name++) assert_contains(built.output, *name);
    struct outcome leaks = shell("root/usr/bin/houki leaks \"$1\" 6000");
    assert_status(leaks, 23);
    assert_contains(leaks.errors, "leaky.c:");
}
END_TEST

START_TEST(the_package_passes_lintian_and_has_the_example)
{
    choose_folders();
    assert_exits(shell(MAKE_HERE "deb; lintian --fail-on error \"$BUILT\"/houki_*.deb >&2\n"
                                 "dpkg-deb --extract \"$BUILT\"/houki_*.deb ."),
                 0);
    assert_prints(
        shell("cd usr/share/doc/houki; ls copyright.jemalloc docs/*.svg examples/leaky.c"),
        "copyright.jemalloc\ndocs/memory.svg\nexamples/leaky.c\n");
    /* Outside /usr/lib/debug, a debug file is found only beside its program. */
    struct outcome leaks = shell("cp usr/lib/debug/.build-id/*/* usr/lib/houki/examples\n"
                                 "usr/bin/houki leaks usr/lib/houki/examples/leaky 6000");
    assert_status(leaks, 23);
    assert_contains(leaks.errors, " tools/examples/leaky.c:");
}
END_TEST

START_TEST(the_man_pages_name_every_flag_and_function)
{
    install();
    assert_prints(
        shell("export MANWIDTH=400; man() { command man --warnings -M $PREFIX/share/man $@; }\n"
              "missing() { sort -u >names; test -s names; man $1 houki >page\n"
              "    while read -r name; do grep -qe $name page || echo $name; done <names; }\n"
              "for verb in run leaks check bench report; do houki $verb --help; done |\n"
              "    grep -oe '--[a-z-]\\+' | missing 1\n"
              "nm -Dj $PREFIX/lib/libhouki.so | grep ^houki_ | missing 3"),
        "");
}
END_TEST

static const char *const completions[][2] = {
    {"le", "leaks\n"},
    {"doc", "doctor\n"},
    {"doctor --h", "--help\n"},
    {"run --coll", "--collector\n"},
    {"run --collector m", "mark-sweep mostly-parallel\n"},
    {"run --mode = q", "quarantine\n"},
    {"bench --format m", "markdown\n"},
    {"report --fo", "--format\n"},
    {"leaks --mode off -- houk", "houki\n"},
    {"run ls --mo", "\n"},
};

START_TEST(bash_completes_verbs_flags_and_values)
{
    install();
    assert_prints(
        shell(string_format("set +e; . $PREFIX/share/bash-completion/completions/houki\n"
                            "COMP_WORDS=(houki %s); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))\n"
                            "_houki houki; echo ${COMPREPLY[@]}",
                            completions[_i][0])),
        completions[_i][1]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("install");
    TCase *building = suite_add_case(suite, "building");
    tcase_set_timeout(building, 300);
    tcase_add_test(building, it_works_after_the_clone_is_deleted);
    TCase *installed = suite_add_case(suite, "installed");
    tcase_add_test(installed, linking_alone_collects_and_reports);
    tcase_add_test(installed, uninstall_removes_all_that_was_staged);
    tcase_add_test(installed, the_package_runs_and_names_its_dependencies);
    tcase_add_test(installed, the_package_passes_lintian_and_has_the_example);
    tcase_add_test(installed, the_man_pages_name_every_flag_and_function);
    tcase_add_loop_test(installed, bash_completes_verbs_flags_and_values, 0, COUNT_OF(completions));
    return suite;
}
