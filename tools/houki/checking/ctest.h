/* `ctest -T memcheck`, which takes the command for Valgrind. It puts --log-file and then its other
 * options before the test's command, and counts the defects in that log. */
#pragma once
#include "tools/houki/report/formats/formats.h"

bool ctest_is_caller(const char *first_argument);

/* Makes them the arguments of `houki leaks`, in place. */
char **ctest_translate(char **arguments);

/* A line in Valgrind's words for each leak, and then the usual text. */
void ctest_print_log(FILE *stream, struct documents documents, struct text_style style);
