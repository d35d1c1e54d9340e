/* Growing arrays of words, which every message is. */
#pragma once
#include <stddef.h>
#include <stdint.h>

struct words {
    uint64_t *at;
    size_t count, capacity;
};

void words_add(struct words *words, uint64_t word);

/* A rank that cannot keep its tables could make others free live objects, so this ends the job. */
void *must(void *memory);
