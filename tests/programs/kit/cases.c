#include "tests/programs/kit/cases.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_CASES = 64 };

static const struct program_case *cases[MOST_CASES];
static int case_count;
static char **arguments;

void case_add(const struct program_case *entry)
{
    EXPECT(case_count < MOST_CASES);
    cases[case_count++] = entry;
}

/* Without stdio's buffers: the heap may be damaged or full. */
void case_fail(const char *file, int line, const char *subject, const char *fact)
{
    char text[512];
    snprintf(text, sizeof text, "%s:%d: %s%sexpected %s (errno %d)\n", file, line, subject,
             *subject ? ": " : "", fact, errno);
    if (write(STDERR_FILENO, text, strlen(text)) < 0) abort();
    _exit(EXIT_FAILURE);
}

int case_executions(void)
{
    return arguments[2] ? (int)strtol(arguments[2], NULL, 10) : 0;
}

void case_execute_again(void)
{
    char count[16];
    snprintf(count, sizeof count, "%d", case_executions() + 1);
    execl("/proc/self/exe", arguments[0], arguments[1], count, NULL);
    case_fail(__FILE__, __LINE__, "", "exec to succeed");
}

static void describe(const struct program_case *entry)
{
    const struct traits *traits = &entry->traits;
    printf("{\"name\": \"%s\", \"proof\": %d, \"skips_ignore_free\": %d, \"adds_mode_off\": %d, "
           "\"needs_houki\": %d, \"settings\": \"%s\", \"skip_reason\": \"%s\", "
           "\"uses_both_trackers\": %d, \"stays_concurrent\": %d, \"mode\": \"%s\", "
           "\"is_captured\": %d}\n",
           entry->name, traits->proof, traits->skips_ignore_free, traits->adds_mode_off,
           traits->needs_houki, traits->settings ? traits->settings : "",
           traits->skip_reason ? traits->skip_reason : "", traits->uses_both_trackers,
           traits->stays_concurrent, traits->mode ? traits->mode : "", traits->is_captured);
}

int main(int count, char **given)
{
    arguments = given;
    for (int i = 0; i < case_count; i++) {
        if (count < 2) {
            describe(cases[i]);
        } else if (!strcmp(given[1], cases[i]->name)) {
            cases[i]->run();
            return EXIT_SUCCESS;
        }
    }
    EXPECT_OF(given[1], count < 2);
    return EXIT_SUCCESS;
}
