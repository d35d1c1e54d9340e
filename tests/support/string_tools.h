/* Strings and whole files. Results stay allocated until the test's process ends. */
#pragma once
#include <stdbool.h>

/* A list that ends in NULL, as arguments and environments do. */
#define STRINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

__attribute__((format(printf, 1, 2))) char *string_format(const char *format, ...);
bool string_starts_with(const char *string, const char *prefix);
int string_count(const char *string, const char *part);

/* Whether there is exactly one line, and it is finished. */
bool string_is_one_line(const char *string);

char *string_from_descriptor(int descriptor);
char *string_from_file(const char *path);
void string_to_file(const char *path, const char *string);

#define assert_contains(string, part) \
    ck_assert_msg(string_count(string, part), "expected \"%s\" in \"%.1500s\"", part, string)
