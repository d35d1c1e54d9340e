/* The quick walk gives libunwind's frames, through recursion, alloca, libc and signals. */
#include "stackscan/backtrace.h"
#include "stackscan/unwinder.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <alloca.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { MOST = 200, OWN_FRAMES = 2 };

static struct random chance;
static int steps_left, comparisons, handed_over;

/* Each walk starts in its own function, called from its own line here. When the quick one hands
 * over to libunwind, it has one frame more. */
__attribute__((noinline)) static void compare_walks(void)
{
    location quick[MOST], slow[MOST];
    size_t count = backtrace_take_slowly(slow, MOST), extra = backtrace_take(quick, MOST) - count;
    ck_assert(count > OWN_FRAMES && count < MOST - 1 && extra <= 1);
    ck_assert_mem_eq(quick + OWN_FRAMES + extra, slow + OWN_FRAMES,
                     (count - OWN_FRAMES) * sizeof *quick);
    comparisons++;
    handed_over += (int)extra;
}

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

__attribute__((noinline)) static void descend(void) /* NOLINT(misc-no-recursion) */
{
    compare_walks();
    if (!steps_left--) return;
    char *space = alloca(random_size(&chance, 14));
    __asm__ volatile("" : : "r"(space) : "memory");
    switch (random_below(&chance, 8)) {
    case 0: ck_assert_int_eq(raise(SIGUSR1), 0); break;
    case 1: ck_assert_int_eq(raise(SIGUSR2), 0); break;
    case 2: qsort((char[2]){0}, 2, 1, on_comparison); break;
    default: descend();
    }
    compare_walks();
}

START_TEST(both_walks_agree)
{
    enum { STACK = 1 << 20, ROUNDS = 20, STEPS = 12 };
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
    ck_assert(handed_over > 0 && handed_over < comparisons * 3 / 4);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("backtrace");
    tcase_add_loop_test(suite_add_case(suite, "backtrace"), both_walks_agree, 0, 3);
    return suite;
}
