/* The cases of tests/programs/upkeep.c. Most of their time is sleep, so they run side by side. */
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/suite.h"

static const char program[] = PROGRAMS "upkeep";
static const char *const modes[] = {"HOUKI_MODE=collect", "HOUKI_MODE=report"};

START_TEST(every_case_passes)
{
    enum { MOST_CASES = 16 };
    struct running_command running[MOST_CASES];
    json_t *cases =
        documents_parse(command_run((struct command){.arguments = STRINGS(program)}).output);
    int count = (int)json_array_size(cases);
    ck_assert(count > 0 && count <= MOST_CASES);
    for (int i = 0; i < count; i++)
        running[i] = command_start((struct command){
            .arguments = STRINGS(program, document_string(json_array_get(cases, i), "name")),
            .environment = STRINGS(modes[_i]),
            .preload = LIBRARY});
    for (int i = 0; i < count; i++) {
        struct outcome outcome = command_finish(running[i]);
        assert_status(outcome, 0);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("upkeep");
    tcase_add_loop_test(suite_add_case(suite, "upkeep"), every_case_passes, 0, COUNT_OF(modes));
    return suite;
}
