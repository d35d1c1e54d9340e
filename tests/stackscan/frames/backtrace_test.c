/* The quick walk, and the memos of it, give libunwind's frames, through recursion, alloca, libc and
 * signals. */
#include "stackscan/frames/backtrace.h"
#include "stackscan/frames/unwinder.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <alloca.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { MOST = 200, OWN_FRAMES = 2, MOST_WALKS = 20000 };

static struct random chance;
static int steps_left, comparisons, recognised;

static struct walk {
    location frames[MOST];
    size_t count;
    uint8_t tag;
} walks[MOST_WALKS];
static uint32_t walk_count;

static uint32_t keep_walk(uint8_t tag, const location *frames, size_t count)
{
    ck_assert_uint_lt(++walk_count, MOST_WALKS);
    memcpy(walks[walk_count].frames, frames, count * sizeof *frames);
    walks[walk_count].count = count;
    walks[walk_count].tag = tag;
    return walk_count;
}

/* The walks start at different depths, so they are compared from their outer ends. */
__attribute__((noinline)) static void compare_walks(void)
{
    location slow[MOST];
    size_t count = backtrace_take_slowly(slow, MOST) - OWN_FRAMES;
    uint8_t tag = comparisons % 2;
    uint32_t label = backtrace_recognise(__builtin_frame_address(0), tag);
    recognised += label != 0;
    const struct walk *quick =
        &walks[label ?: backtrace_take(__builtin_frame_address(0), tag, MOST, keep_walk)];
    ck_assert_uint_eq(quick->tag, tag);
    bool was_handed_over = quick->count != count;
    ck_assert(count > 0 && quick->count < MOST && quick->count >= count &&
              !(label && was_handed_over));
    ck_assert_mem_eq(quick->frames + quick->count - count, slow + OWN_FRAMES, count * sizeof *slow);
    comparisons++;
}

/* NOLINTBEGIN(misc-no-recursion) */
static void descend(void);

static void on_signal(int number)
{
    (void)number;
    descend();
    __asm__ volatile("");
}

static int on_comparison(const void *first, const void *second)
{
    descend();
    return first < second;
}

__attribute__((noinline)) static void descend_plainly(void)
{
    descend();
    __asm__ volatile("");
}

__attribute__((noinline)) static void descend_realigned(size_t more)
{
    _Alignas(128) char aligned[8];
    char *space = alloca(16 + 200 * more);
    descend();
    __asm__ volatile("" : : "r"(aligned), "r"(space) : "memory");
}

__attribute__((noinline)) static void descend(void)
{
    compare_walks();
    if (!steps_left--) return;
    char *space = alloca(1 << 6 * random_below(&chance, 3));
    __asm__ volatile("" : : "r"(space) : "memory");
    switch (random_below(&chance, 12)) {
    case 0: ck_assert_int_eq(raise(SIGUSR1), 0); break;
    case 1: ck_assert_int_eq(raise(SIGUSR2), 0); break;
    case 2: qsort((char[2]){0}, 2, 1, on_comparison); break;
    case 3:
    case 4: descend_realigned(random_below(&chance, 2)); break;
    case 5:
    case 6: descend_plainly(); break;
    default: descend();
    }
    compare_walks();
}

/* NOLINTEND(misc-no-recursion) */

START_TEST(both_walks_agree)
{
    enum { STACK = 1 << 20, ROUNDS = 1000, STEPS = 4 };
    ck_assert_pstr_eq(unwinder_load(), NULL);
    sigaltstack(&(stack_t){malloc(STACK), 0, STACK}, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_NODEFER}, NULL);
    sigaction(SIGUSR2,
              &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_NODEFER | SA_ONSTACK},
              NULL);
    chance.state = _i;
    for (int round = 0; round < ROUNDS; round++) {
        steps_left = STEPS;
        descend();
    }
    ck_assert_int_eq(comparisons, ROUNDS * (2 * STEPS + 1));
    ck_assert_int_gt(recognised, comparisons / 10);
    ck_assert_int_lt(recognised, comparisons);
}
END_TEST

/* An array stands for the stack, and has its frame record at the start. */
START_TEST(a_shallow_stack_is_found_after_a_deep_one)
{
    uintptr_t stack[] = {0, 10, 20, 30}, base = (uintptr_t)stack;
    const struct stack_word deep[] = {{8, 0, 10}, {16, 0, 21}, {4000, 0, 31}};
    const struct stack_word shallow[] = {{8, 0, 10}, {16, 0, 20}, {24, 0, 30}};
    stack_memo_add(deep, COUNT_OF(deep), 1);
    stack_memo_add(shallow, COUNT_OF(shallow), 2);
    for (int i = 0; i < 2; i++) ck_assert_uint_eq(stack_memo_find(base, 0, sizeof stack), 2);
    ck_assert_uint_eq(stack_memo_find(base, 0, sizeof stack - 1), 0);
    stack[2] = 21;
    ck_assert_uint_eq(stack_memo_find(base, 0, sizeof stack), 0);
    stack[2] = 20;
    stack_memos_forget();
    ck_assert_uint_eq(stack_memo_find(base, 0, sizeof stack), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("backtrace");
    tcase_add_loop_test(suite_add_case(suite, "backtrace"), both_walks_agree, 0, 3);
    tcase_add_test(suite_add_case(suite, "memos"), a_shallow_stack_is_found_after_a_deep_one);
    return suite;
}
