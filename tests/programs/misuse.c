/* Each case prints an address, then passes it to a call that must refuse it. None is correct C. */
#include "tests/programs/kit/kit.h"
#include "tests/support/random.h"

/* The result is one that the compiler cannot warn about. stdio might reuse a freed block. */
static void *announce(void *address)
{
    char text[32];
    void *volatile opaque = address;
    EXPECT(write(STDOUT_FILENO, text, snprintf(text, sizeof text, "%p", address)) > 0);
    return opaque;
}

static void *release(void *block)
{
    void *volatile opaque = block;
    free(opaque);
    return opaque;
}

static void *release_in_other_thread(void *block)
{
    return join(spawn(release, block));
}

static void *fallback_block(void)
{
    return fallback_block_of(100);
}

enum { MOVING_SIZE = 4000 }; /* may lie on any thread's shelf */

/* With REPLACING set, the blocks of the cases come from shelves, and go back there. */
__attribute__((constructor)) static void replace_blocks_if_asked(void)
{
    static void *blocks[1000];
    struct random random = {1};
    for (int turn = 0; getenv("REPLACING") && turn < 20000; turn++) {
        size_t index = random_below(&random, COUNT_OF(blocks));
        free(blocks[index]);
        blocks[index] = malloc(index % 2 ? CANARY_SIZE : MOVING_SIZE);
    }
    free(blocks[0]);
    free(blocks[1]);
}

CASE(free_buffer_here_then_elsewhere)
{
    release_in_other_thread(release(announce(malloc(MOVING_SIZE))));
}

CASE(free_buffer_elsewhere_then_here)
{
    release(release_in_other_thread(announce(malloc(MOVING_SIZE))));
}

CASE(free_twice)
{
    release(release(announce(canary())));
}

CASE(free_twice_with_others_between)
{
    void *blocks[MANY];
    canaries_fill(blocks);
    announce(blocks[0]);
    for (int i = 0; i < MANY - 1; i++) release(blocks[i]);
    release(blocks[0]);
}

CASE(free_here_then_elsewhere)
{
    release_in_other_thread(release(announce(canary())));
}

CASE(free_elsewhere_then_here)
{
    release(release_in_other_thread(announce(canary())));
}

CASE(free_twice_elsewhere)
{
    release_in_other_thread(release_in_other_thread(announce(canary())));
}

CASE(free_large_twice)
{
    release(release(announce(malloc(MB))));
}

CASE(free_fallback_twice)
{
    release(release(announce(fallback_block())));
}

CASE(realloc_freed)
{
    EXPECT(realloc(release(announce(canary())), 1000));
}

CASE(free_interior)
{
    free(announce((char *)canary() + 16));
}

CASE(free_misaligned)
{
    free(announce((char *)canary() + 1));
}

CASE(free_interior_of_large)
{
    free(announce((char *)canary_of(MB) + MB / 2));
}

CASE(free_interior_of_fallback)
{
    free(announce((char *)fallback_block() + 16));
}

CASE(free_stack)
{
    _Alignas(16) char local[64] = {0};
    free(announce(local));
}

static _Alignas(16) char global[64];
static volatile size_t zero;

CASE(free_global)
{
    free(announce(global));
}

CASE(free_unmapped)
{
    free(announce((void *)PAGE));
}

CASE(realloc_interior)
{
    EXPECT(realloc(announce((char *)canary() + 16), 1000));
}

CASE(realloc_interior_to_zero)
{
    EXPECT(!realloc(announce((char *)canary() + 16), zero));
}

CASE(realloc_stack)
{
    _Alignas(16) char local[64] = {0};
    EXPECT(realloc(announce(local), 1000));
}

CASE(realloc_global)
{
    EXPECT(realloc(announce(global), 1000));
}

CASE(reallocarray_global)
{
    EXPECT(reallocarray(announce(global), 10, 100));
}
