/* Recognises a stack that has been walked before, without walking it.
 *
 * A walk is decided by the words that it reads, and which it reads next by those before. So a memo
 * lists them, by their distance from the innermost frame, and a stack that has the same words there
 * has the same frames. The comparisons do not wait for each other, as the steps of a walk do. Where
 * one fails, the memo, the position and the word found are the key to the next memo to try, which
 * agrees with this one up to there.
 *
 * Memos never change, and all threads share them. Finding one is safe in a signal handler. */
#pragma once
#include "stackscan/frames/locations.h"

/* A saved stack address is kept as a distance too. */
struct stack_word {
    uint32_t offset;
    uint32_t is_relative;
    uintptr_t value;
};

struct stack_memo {
    const struct stack_memo *parent; /* NULL for the first with its return address */
    uint32_t position;               /* of the first word in which it differs from that */
    uint32_t count, reach;           /* of its words; of the bytes that they lie in */
    uint32_t label;
    bool has_relative;
    struct stack_word words[];
};

struct stack_memos {
    size_t mask;
    const struct stack_memo *_Atomic entries[];
};

extern const struct stack_memos *_Atomic stack_memos __attribute__((visibility("hidden")));

static inline size_t stack_memo_hash(const struct stack_memo *parent, size_t position,
                                     uintptr_t value)
{
    return code_hash(value + ((uintptr_t)parent << 13) + position);
}

static inline const struct stack_memo *stack_memo_next(const struct stack_memos *table,
                                                       const struct stack_memo *parent,
                                                       size_t position, uintptr_t value)
{
    for (size_t i = stack_memo_hash(parent, position, value);; i++) {
        const struct stack_memo *memo =
            atomic_load_explicit(&table->entries[i & table->mask], memory_order_acquire);
        if (!memo || (memo->parent == parent && memo->position == position &&
                      memo->words[position].value == value))
            return memo;
    }
}

static inline uintptr_t stack_word_found(const struct stack_word *word, uintptr_t base)
{
    return *(const uintptr_t *)(base + word->offset) - (word->is_relative ? base : 0);
}

/* The first word from `at` on that the stack does not have, or the end. */
static inline const struct stack_word *
stack_memo_compare(const struct stack_memo *memo, const struct stack_word *at, uintptr_t base)
{
    const struct stack_word *end = memo->words + memo->count;
    if (__builtin_expect(memo->has_relative, 0)) {
        while (at < end && stack_word_found(at, base) == at->value) at++;
        return at;
    }
#pragma GCC unroll 4
    for (; at < end; at++)
        if (*(const uintptr_t *)(base + at->offset) != at->value) break;
    return at;
}

/* A memo's first word is the innermost return address. It only serves as a key, so it has room for
 * a tag, by which the caller tells apart stacks that are the same. */
static inline uintptr_t stack_memo_first_value(uintptr_t base, uint8_t tag)
{
    return ((const struct frame_record *)base)->return_address ^ (uintptr_t)tag << 56;
}

/* The label of the stack whose innermost frame record is at `base`, or 0. Nothing is read
 * past `readable` bytes from there. */
static inline uint32_t stack_memo_find(uintptr_t base, uint8_t tag, size_t readable)
{
    const struct stack_memos *table = atomic_load_explicit(&stack_memos, memory_order_acquire);
    if (!table) return 0;
    const struct stack_memo *memo = NULL;
    size_t position = 0;
    for (uintptr_t value = stack_memo_first_value(base, tag);;) {
        memo = stack_memo_next(table, memo, position, value);
        if (!memo || memo->reach > readable) return 0;
        position = stack_memo_compare(memo, memo->words + position + 1, base) - memo->words;
        if (position == memo->count) return memo->label;
        value = stack_word_found(&memo->words[position], base);
    }
}

/* The rest are for a critical section. */

/* `words` are those that a walk read, in order. Does nothing once there are too many memos. */
void stack_memo_add(const struct stack_word *words, size_t count, uint32_t label);

/* For when code has been unloaded. */
void stack_memos_forget(void);

void stack_memos_before_fork(void);
void stack_memos_after_fork(void);
