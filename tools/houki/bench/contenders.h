/* The allocators in a trial. */
#pragma once
#include "tools/houki/bench/trial.h"

struct words {
    const char **items;
    size_t count;
};

void words_add(struct words *words, const char *word);

/* Those between commas, in lower case and without blanks. False if there are none. */
bool words_add_list(struct words *words, const char *list);

/* As the options name them; an empty list stands for the default. */
struct entrants {
    struct words modes, collectors, allocators, libraries;
};

/* Exits, saying why, if one of them cannot be used. */
void contenders_choose(struct trial *trial, struct entrants entrants);

/* Sets this process's environment for a run. */
void contender_apply(const struct trial *trial, const struct contender *contender);
