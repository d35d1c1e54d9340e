/* The reader of cgroups, on stand-ins for the files of both versions. */
#include "stackscan/linux/cgroup.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/support/string_tools.h"
#include "tests/support/suite.h"

#include <string.h>
#include <sys/stat.h>

#define NONE NO_MEMORY_LIMIT
#define UNLIMITED "9223372036854771712\n"

enum { OWN = 100 };

static const struct example {
    const char *membership;
    struct cgroup_memory expected;
    const char *files[5][2];
} examples[] = {
    {"0::/a/b/c\n",
     {3000, 2900},
     {{"a/memory.max", "3000\n"}, {"a/b/memory.max", "max\n"}, {"a/b/c/memory.max", "5000\n"}}},
    {"0::/a\n", {2000, 1900}, {{"a/memory.max", "3000\n"}, {"a/memory.high", "2000\n"}}},
    /* The tightest is not the lowest. */
    {"0::/a/b\n",
     {3000, 500},
     {{"a/memory.max", "9000\n"},
      {"a/memory.stat", "anon 8000\nfile 900\nshmem 400\nanon_thp 7000\npagetables 100\n"},
      {"a/b/memory.max", "3000\n"}}},
    {"0::/\n",
     {3000, 2000},
     {{"memory.max", "3000\n"},
      {"memory.current", "2900\n"},
      {"memory.stat", "active_file 900\ninactive_file 1000\n"}}},
    {"0::/\n", {50, 0}, {{"memory.max", "50\n"}}},
    {"5:cpu:/a\n4:memory:/old/gone\n0::/\n",
     {7000, 4000},
     {{"memory/memory.limit_in_bytes", UNLIMITED},
      {"memory/old/memory.limit_in_bytes", "7000\n"},
      {"memory/old/memory.usage_in_bytes", "6900\n"},
      {"memory/old/memory.stat", "rss 5\ntotal_rss 2500\ntotal_rss_huge 9\ntotal_shmem 500\n"}}},
    /* Containers with their own cgroup as the root. */
    {"4:memory:/docker/1f\n", {7000, 6900}, {{"memory/memory.limit_in_bytes", "7000\n"}}},
    {"4:memory:/docker/1f/job\n", {600, 500}, {{"memory/job/memory.limit_in_bytes", "600\n"}}},
    {"4:memory:/pod/1f\n",
     {800, 700},
     {{"memory/memory.limit_in_bytes", UNLIMITED},
      {"memory/memory.stat", "hierarchical_memory_limit 800\n"}}},
    {"0::/../other\n", {NONE, NONE}, {{"memory.max", "3000\n"}}},
    {"4:memory:/\ndamaged\n\n0::/\n", {NONE, NONE}, {{"memory.max", "\n"}, {"memory.high", "-1"}}},
};

static void put(const char *root, const char *name, const char *contents)
{
    for (const char *slash = name; (slash = strchr(slash, '/')); slash++)
        mkdir(string_format("%s/%.*s", root, (int)(slash - name), name), 0700);
    string_to_file(string_format("%s/%s", root, name), contents);
}

static struct cgroup_memory read_with(const char *root, const char *membership)
{
    put(root, "membership", membership);
    return cgroup_memory((struct cgroup_files){string_format("%s/membership", root), root}, OWN);
}

START_TEST(the_lowest_limit_and_the_least_room_count)
{
    const struct example *example = &examples[_i];
    const char *root = scratch_folder();
    for (int i = 0; example->files[i][0]; i++)
        put(root, example->files[i][0], example->files[i][1]);
    struct cgroup_memory found = read_with(root, example->membership);
    ck_assert_uint_eq(found.limit, example->expected.limit);
    ck_assert_uint_eq(found.room, example->expected.room);
}
END_TEST

START_TEST(any_path_leads_to_the_limit_at_the_root)
{
    static char line[10000] = "0::/x";
    struct random random = {_i};
    const char *root = scratch_folder();
    put(root, "memory.max", "3000\n");
    size_t length = 5 + random_size(&random, 13);
    for (size_t i = 5; i < length; i++) line[i] = "/ab: "[random_below(&random, _i % 2 ? 5 : 2)];
    ck_assert_uint_eq(read_with(root, line).room, 3000 - OWN);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cgroup");
    TCase *all = suite_add_case(suite, "stand_in");
    tcase_add_loop_test(all, the_lowest_limit_and_the_least_room_count, 0, COUNT_OF(examples));
    tcase_add_loop_test(all, any_path_leads_to_the_limit_at_the_root, 0, 30);
    return suite;
}
