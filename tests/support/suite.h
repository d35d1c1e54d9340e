/* What each *_test.c defines, and where it finds what was built. Check runs every test in a process
 * of its own, so the support code frees nothing, and fails the test instead of returning errors. */
#pragma once
#include <check.h>

#define LIBRARY TEST_BUILD "/libhouki.so"
#define VERIFIED_LIBRARY TEST_BUILD "/tests/libhouki-verified.so"
#define PROGRAMS TEST_BUILD "/tests/programs/"

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

Suite *test_suite(void);

/* A test case in `suite`, with a time limit well above a command's own. */
TCase *suite_add_case(Suite *suite, const char *name);

/* The same, for `make soak` alone. */
TCase *suite_add_soak_case(Suite *suite, const char *name);
