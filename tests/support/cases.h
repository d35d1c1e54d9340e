/* Runs the cases of the programs in tests/programs under the verified library: with each collector
 * and each mode that a case's traits allow (see tests/programs/kit/cases.h). `make soak` runs them
 * under glibc too, which shows that they ask for nothing more than glibc gives. */
#pragma once
#include "tests/support/suite.h"

/* The cases of every program whose name matches, such as "roots_*". Each becomes a test case of its
 * own name, so CK_RUN_CASE picks one. The collectors named in `in_turns`, which differ from the
 * others in little that these cases look at, leave two cases in three to the soak. */
Suite *cases_suite(const char *pattern, const char *in_turns);
