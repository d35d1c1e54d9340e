#include "tools/houki/checking/ctest.h"

#include "tools/houki/common.h"
#include "tools/houki/report/processes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

bool ctest_is_caller(const char *first_argument)
{
    return text_starts_with(first_argument, "--log-file=");
}

/* These are CTest's defaults, when MEMORYCHECK_COMMAND_OPTIONS is not set. */
static bool is_for_valgrind(const char *argument)
{
    static const char *const prefixes[] = {
        "--tool=", "--leak-check=", "--show-reachable=", "--num-callers="};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (text_starts_with(argument, prefixes[i])) return true;
    return !strcmp(argument, "-q");
}

char **ctest_translate(char **arguments)
{
    char *log_file = *arguments;
    while (arguments[1] && (is_for_valgrind(arguments[1]) || !strcmp(arguments[1], "leaks")))
        arguments++;
    *arguments = log_file;
    return arguments;
}

static void print_defects(FILE *stream, const json_t *report)
{
    const json_t *leaks = json_object_get(report, "leaks");
    for (size_t i = 0; i < json_array_size(leaks); i++) {
        const json_t *leak = json_array_get(leaks, i);
        if (json_object_get(leak, "held_by") || entry_is_excused(leak)) continue;
        fprintf(stream,
                "==%" PRIu64 "== %" PRIu64 " bytes in %" PRIu64
                " blocks are definitely lost in loss record %zu of %zu\n",
                field_number(report, "pid"), field_number(leak, "bytes"),
                field_number(leak, "blocks"), i + 1, json_array_size(leaks));
    }
}

void ctest_print_log(FILE *stream, struct documents documents, struct text_style style)
{
    struct documents last = documents_last_reports(documents);
    for (size_t i = 0; i < last.count; i++) print_defects(stream, last.items[i]->json);
    format_findings(stream, last, style);
    free(last.items);
}
