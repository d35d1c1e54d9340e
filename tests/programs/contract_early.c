/* The allocator works before any constructor has run, its own included, and after the last exit
 * handler of the program's. */
#include "tests/programs/kit/kit.h"

static void *volatile early[MANY];
static void *early_large, *early_fallback;
static bool churns_at_exit;

static void before_constructors(int count, char **arguments, char **environment)
{
    (void)environment;
    canaries_fill(early);
    free(canary());
    early_large = realloc(canary(), MB);
    early_fallback = fallback_block_of(100);
    if (count > 1 && !strcmp(arguments[1], "churn_before_constructors")) churn();
}

__attribute__((used, section(".preinit_array"))) static typeof(&before_constructors) hook =
    before_constructors;

static void verify_and_free_early_blocks(void)
{
    canaries_verify(early);
    EXPECT(early_large && is_intact(early_large) && early_fallback);
    for (int i = 0; i < MANY; i++) free(early[i]);
    free(early_large);
    free(early_fallback);
}

CASE(blocks_from_before_constructors, .adds_mode_off = true)
{
    churn();
    verify_and_free_early_blocks();
}

CASE(churn_before_constructors, .adds_mode_off = true)
{
    verify_and_free_early_blocks();
}

__attribute__((destructor)) static void after_exit_handlers(void)
{
    if (!churns_at_exit) return;
    churn();
    verify_and_free_early_blocks();
}

CASE(churn_in_destructor, .adds_mode_off = true)
{
    churns_at_exit = true;
}
