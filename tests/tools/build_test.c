/* What make rebuilds, prints and installs. A stub stands in for the compiler, to be quick. */
#include "tests/tools/checks.h"

static const char stub[] = "#!/bin/sh\n"
                           "while [ \"$1\" != -o ]; do shift; done; echo >$2\n";

/* `build` makes one file of each kind, and `built` names those of them that it had to make. */
static const char prelude[] =
    "unset MAKEFLAGS MAKELEVEL V CFLAGS CPPFLAGS LDFLAGS WERROR\n"
    "export CC=$1 CXX=$1 MPI=one PKG_CONFIG_PATH=$PWD; out=$PWD/out\n"
    "ln -s $1 other\n"
    "for mpi in one two; do printf 'Name:\\nDescription:\\nVersion:\\n' >$mpi.pc; done\n"
    "make() { command make --no-print-directory -C \"" TEST_SOURCE "\" BUILD=$out \"$@\"; }\n"
    "build() {\n"
    "    make \"$@\" $out/examples/leaky $out/obj/{collectors/lazy.c,"
    "collectors/distributed/node.c,tests/programs/contract_cxx.cc}.o\n"
    "}\n"
    "built() { build \"$@\" | sed -nE 's,^(CC|CXX|LD) .*/,,p' | xargs; }\n";

static struct outcome shell(const char *script)
{
    return command_run((struct command){
        .arguments = STRINGS("bash", "-eo", "pipefail", "-c",
                             string_format("%s%s", prelude, script), "bash", script_holding(stub)),
        .folder = scratch_folder(),
    });
}

static const char *const changes[][2] = {
    {"CC=$PWD/other", "leaky lazy.c node.c"},
    {"CXX=$PWD/other", "contract_cxx.cc"},
    {"CFLAGS=-O0", "leaky lazy.c node.c contract_cxx.cc"},
    {"CPPFLAGS=\"-DA='a, (b) #c'\"", "leaky lazy.c node.c contract_cxx.cc"},
    {"LDFLAGS=\"-Wl,-rpath,'\\$\\$ORIGIN'\"", "leaky"},
    {"WERROR=-Werror", "leaky lazy.c node.c contract_cxx.cc"},
    {"MPI=two", "node.c"},
};

START_TEST(a_setting_rebuilds_what_uses_it_once)
{
    const char *change = changes[_i][0];
    assert_prints(shell(string_format("build -s; built %s; built %s", change, change)),
                  string_format("%s\n\n", changes[_i][1]));
}
END_TEST

START_TEST(a_dry_run_changes_nothing)
{
    assert_prints(shell("build -s; build -n CFLAGS=-O0 | grep -c -e '-O0 -[Mf]'; built"), "4\n\n");
}
END_TEST

START_TEST(installing_keeps_the_settings_that_it_is_not_given)
{
    assert_prints(shell("build -s CFLAGS=-O0; unset CC MPI\n"
                        "stale() { make -n install \"$@\" |\n"
                        "    sed -nE 's,.*/(lazy|node).c -o.*,\\1,p' | xargs; }\n"
                        "stale; stale MPI=; stale MPI=two; stale CFLAGS=-O1"),
                  "\n\nnode\nlazy node\n");
}
END_TEST

START_TEST(a_source_that_has_moved_is_no_obstacle)
{
    assert_prints(
        shell("build -s; echo \"$out/examples/leaky: gone/leaky.c\" >out/examples/leaky.d\n"
              "built"),
        "leaky\n");
}
END_TEST

START_TEST(commands_are_printed_only_on_request)
{
    assert_prints(shell("lazy=$out/obj/collectors/lazy.c.o\n"
                        "make $lazy; make -Bs $lazy; make -B V=1 $lazy | grep -c -e -fPIC"),
                  "CC collectors/lazy.c\n1\n");
}
END_TEST

START_TEST(deps_installs_what_the_other_goals_need)
{
    assert_prints(shell("for goal in demo deb format test-distributed; do\n"
                        "    make -n deps $goal MAKE=: | grep install/dependencies |\n"
                        "        grep -owE 'time|dpkg-dev|clang-[a-z]+|mpich|chromium' | uniq\n"
                        "done"),
                  "time\ndpkg-dev\nclang-format\nmpich\n");
}
END_TEST

/* A system on which gcc and make are installed, and whose archive offers `old` and `plain`. */
static const char apt[] =
    "mkdir bin; tool() { printf '#!/bin/sh\\n%s\\n' \"$2\" >bin/$1; chmod +x bin/$1; }\n"
    "tool dpkg-query 'case $* in *gcc | *make) echo install ok installed;; *) exit 1;; esac'\n"
    "tool apt-cache 'case $2 in old | plain) echo Candidate: 1;; *) echo Candidate: \\(none\\);; "
    "esac'\n"
    "tool apt-get 'echo apt-get $*'; tool sudo 'exec \"$@\"'\n"
    "ln -s $(type -P env id) bin\n"
    "deps() { PATH=$PWD/bin \"" TEST_SOURCE "/tools/install/dependencies\" \"$@\"; }\n";

START_TEST(deps_installs_what_is_missing_by_the_name_that_the_archive_has)
{
    assert_prints(shell(string_format("%s deps gcc 'new|make'; deps gcc 'new|old' plain", apt)),
                  "apt-get update\napt-get install -y --no-install-recommends old plain\n");
}
END_TEST

START_TEST(deps_without_apt_names_the_packages_and_fails)
{
    assert_prints(shell(string_format("%s rm bin/{apt-*,dpkg-query}\n"
                                      "deps gcc 'new|old' 2>said || echo $?; grep '^ ' said",
                                      apt)),
                  "1\n    gcc\n    new or old\n");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("build");
    TCase *all = suite_add_case(suite, "build");
    tcase_add_loop_test(all, a_setting_rebuilds_what_uses_it_once, 0, COUNT_OF(changes));
    tcase_add_test(all, a_dry_run_changes_nothing);
    tcase_add_test(all, installing_keeps_the_settings_that_it_is_not_given);
    tcase_add_test(all, a_source_that_has_moved_is_no_obstacle);
    tcase_add_test(all, commands_are_printed_only_on_request);
    tcase_add_test(all, deps_installs_what_the_other_goals_need);
    tcase_add_test(all, deps_installs_what_is_missing_by_the_name_that_the_archive_has);
    tcase_add_test(all, deps_without_apt_names_the_packages_and_fails);
    return suite;
}
