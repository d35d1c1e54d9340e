/* Rules in LeakSanitizer's format: a line `leak:PATTERN` hides the leaks that have the pattern in
 * the function, file or module of any frame. Loaded at start-up. */
#pragma once
#include "collectors/leaks/ledger.h"

struct suppression {
    const char *pattern;
    struct amount amount; /* in the report being made */
};

/* These print a line for each thing that is wrong, and keep the rules that are right. */
void suppressions_load_file(const char *path);
void suppressions_load(const char *bytes, size_t size, const char *source);

/* Rules are numbered from 1. */
uint32_t suppressions_count(void);
struct suppression *suppressions_at(uint32_t rule);

/* The first rule that matches, or 0. */
uint32_t suppressions_match(const char *name);

/* The pattern may be anywhere in the name; `*` stands for anything, and `^` and `$` tie it to the
 * start and the end. An empty name matches nothing. */
bool suppression_matches(const char *pattern, const char *name);
