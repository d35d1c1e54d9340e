#include "stackscan/frames/stack_memo.h"

#include "stackscan/linux/lock.h"
#include "stackscan/linux/region.h"

#include <string.h>

enum { FIRST_TABLE = 512 };

struct stack_memos {
    size_t mask;
    const struct stack_memo *_Atomic entries[];
};

static const struct stack_memos *_Atomic stack_memos;
const struct stack_memo *_Atomic stack_memo_guesses[STACK_MEMO_GUESSES];
_Atomic uint32_t stack_memo_era;

static size_t stack_memo_hash(const struct stack_memo *parent, size_t position, uintptr_t value)
{
    return code_hash(value + ((uintptr_t)parent << 13) + position);
}

static const struct stack_memo *stack_memo_next(const struct stack_memos *table,
                                                const struct stack_memo *parent, size_t position,
                                                uintptr_t value)
{
    for (size_t i = stack_memo_hash(parent, position, value);; i++) {
        const struct stack_memo *memo =
            atomic_load_explicit(&table->entries[i & table->mask], memory_order_acquire);
        if (!memo || (memo->parent == parent && memo->position == position &&
                      memo->words[position].value == value))
            return memo;
    }
}

uint32_t stack_memo_search(uintptr_t base, uintptr_t first_value, size_t readable,
                           const struct stack_memo *_Atomic *guess)
{
    const struct stack_memos *table = atomic_load_explicit(&stack_memos, memory_order_acquire);
    if (!table) return 0;
    const struct stack_memo *memo = stack_memo_next(table, NULL, 0, first_value);
    for (size_t position = 0; memo;) {
        const struct stack_word *differing =
            stack_memo_compare(memo, memo->words + position + 1, base, readable);
        if (!differing) return 0;
        position = differing - memo->words;
        if (position == memo->count) {
            atomic_store_explicit(guess, memo, memory_order_release);
            return memo->label;
        }
        memo = stack_memo_next(table, memo, position, stack_word_found(differing, base));
    }
    return 0;
}

static struct lock lock;
static size_t memo_count;

/* Holds the memos and every table. Old ones stay, for threads that are still in them. */
static struct region storage = {.limit = 32 << 20};
static size_t storage_used;

static void insert(struct stack_memos *table, const struct stack_memo *memo)
{
    size_t i = stack_memo_hash(memo->parent, memo->position, memo->words[memo->position].value);
    while (table->entries[i & table->mask]) i++;
    atomic_store_explicit(&table->entries[i & table->mask], memo, memory_order_release);
}

static bool make_room(void)
{
    const struct stack_memos *old = stack_memos;
    if (old && memo_count < old->mask / 4) return true;
    size_t size = old ? 2 * (old->mask + 1) : FIRST_TABLE;
    struct stack_memos *table =
        region_take(&storage, &storage_used, sizeof *table + size * sizeof(struct stack_memo *));
    if (!table) return false;
    table->mask = size - 1;
    for (size_t i = 0; old && i <= old->mask; i++)
        if (old->entries[i]) insert(table, old->entries[i]);
    stack_memos = table;
    return true;
}

/* Finds where the words branch off from the memos so far. False if they are there already. */
static bool find_branch(const struct stack_word *words, size_t count, struct stack_memo *place)
{
    for (const struct stack_memo *next;
         (next = stack_memo_next(stack_memos, place->parent, place->position,
                                 words[place->position].value));) {
        size_t same = 0;
        while (same < count && same < next->count &&
               !memcmp(&words[same], &next->words[same], sizeof *words))
            same++;
        if (same == count || same == next->count || same <= place->position ||
            words[same].offset != next->words[same].offset)
            return false;
        *place = (struct stack_memo){.parent = next, .position = same};
    }
    return true;
}

static void add(const struct stack_word *words, size_t count, uint32_t label)
{
    struct stack_memo place = {0}, *memo;
    if (!make_room() || !find_branch(words, count, &place) ||
        !(memo = region_take(&storage, &storage_used, sizeof *memo + count * sizeof *words)))
        return;
    *memo = (struct stack_memo){place.parent, place.position, count, .label = label,
                                .era = stack_memo_era};
    for (size_t i = 0; i < count; i++) {
        memo->words[i] = words[i];
        memo->has_relative |= words[i].is_relative;
        if (words[i].offset >= memo->reach) memo->reach = words[i].offset + sizeof(uintptr_t);
    }
    insert((struct stack_memos *)stack_memos, memo);
    memo_count++;
}

void stack_memo_add(const struct stack_word *words, size_t count, uint32_t label)
{
    if (!count || !label || !lock_try(&lock)) return;
    add(words, count, label);
    lock_release(&lock);
}

/* In place, so that a program that keeps loading plug-ins does not use up the storage with tables.
 */
void stack_memos_forget(void)
{
    lock_acquire(&lock);
    struct stack_memos *table = (struct stack_memos *)stack_memos;
    for (size_t i = 0; table && i <= table->mask; i++) table->entries[i] = NULL;
    memo_count = 0;
    stack_memo_era++;
    lock_release(&lock);
}

void stack_memos_before_fork(void)
{
    lock_acquire(&lock);
}

void stack_memos_after_fork(void)
{
    lock_release(&lock);
}
