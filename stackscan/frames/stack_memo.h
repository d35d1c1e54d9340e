/* Recognises a stack that has been walked before, without walking it.
 *
 * A walk is decided by the words that it reads, and which it reads next by those before. So a memo
 * lists them, by their distance from the innermost frame, and a stack that has the same words there
 * has the same frames. The comparisons do not wait for each other, as the steps of a walk do. Where
 * one fails, the memo, the position and the word found are the key to the next memo to try, which
 * agrees with this one up to there. Before all that comes a guess: the memo that was last found for
 * the same return address at the same place on the stack.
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
    uint32_t label, era;
    bool has_relative;
    struct stack_word words[];
};

enum { STACK_MEMO_GUESSES = 1024 };

extern const struct stack_memo *_Atomic stack_memo_guesses[STACK_MEMO_GUESSES]
    __attribute__((visibility("hidden")));
extern _Atomic uint32_t stack_memo_era __attribute__((visibility("hidden"))); /* of valid memos */

static inline uintptr_t stack_word_found(const struct stack_word *word, uintptr_t base)
{
    return *(const uintptr_t *)(base + word->offset) - (word->is_relative ? base : 0);
}

/* The first word from `at` on that the stack does not have, or the end. NULL at a word past the
 * readable bytes. A shallow stack differs from a deep one's memo before that. */
static inline const struct stack_word *stack_memo_compare(const struct stack_memo *memo,
                                                          const struct stack_word *at,
                                                          uintptr_t base, size_t readable)
{
    const struct stack_word *end = memo->words + memo->count;
    if (__builtin_expect(memo->has_relative || memo->reach > readable, 0)) {
        for (; at < end; at++) {
            if (at->offset + sizeof(uintptr_t) > readable) return NULL;
            if (stack_word_found(at, base) != at->value) break;
        }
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

/* As the next function, by the keys alone. Leaves what it finds as that guess. */
uint32_t stack_memo_search(uintptr_t base, uintptr_t first_value, size_t readable,
                           const struct stack_memo *_Atomic *guess);

/* The label of the stack whose innermost frame record is at `base`, or 0. Nothing is read
 * past `readable` bytes from there. */
static inline uint32_t stack_memo_find(uintptr_t base, uint8_t tag, size_t readable)
{
    uintptr_t first_value = stack_memo_first_value(base, tag);
    const struct stack_memo *_Atomic *guess =
        &stack_memo_guesses[code_hash(first_value ^ base << 20) % STACK_MEMO_GUESSES];
    const struct stack_memo *memo = atomic_load_explicit(guess, memory_order_acquire);
    if (__builtin_expect(memo && memo->words[0].value == first_value &&
                             memo->era ==
                                 atomic_load_explicit(&stack_memo_era, memory_order_relaxed) &&
                             stack_memo_compare(memo, memo->words + 1, base, readable) ==
                                 memo->words + memo->count,
                         1))
        return memo->label;
    return stack_memo_search(base, first_value, readable, guess);
}

/* The rest are for a critical section. */

/* `words` are those that a walk read, in order. Does nothing once there are too many memos. */
void stack_memo_add(const struct stack_word *words, size_t count, uint32_t label);

/* For when code has been unloaded. */
void stack_memos_forget(void);

void stack_memos_before_fork(void);
void stack_memos_after_fork(void);
