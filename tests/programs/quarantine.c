/* In mode quarantine, a dangling pointer never comes to point into a new block. */
#include "tests/programs/kit/kit.h"

#include <malloc.h>
#include <sys/wait.h>

#define QUARANTINE .mode = "quarantine", .needs_houki = true
#define DISGUISE UINT64_C(0x5555555555555555)

static void *volatile dangling[MANY];

static void reuse(size_t size, long times)
{
    while (times--) {
        char *block = malloc(size);
        EXPECT(block);
        memset(block, 0, size < 128 ? size : 128);
        free(block);
    }
}

CASE(a_million_reuses_miss_a_dangling_pointer, QUARANTINE)
{
    char *volatile inside = (char *)canary() + 40;
    free(inside - 40);
    for (int i = 0; i < 1000 * 1000; i++) {
        char *block = malloc(CANARY_SIZE);
        EXPECT((uintptr_t)inside - (uintptr_t)block >= CANARY_SIZE);
        free(block);
    }
    EXPECT(is_intact(inside - 40));
    EXPECT(resident_bytes() < 32 * MB);
}

static NOINLINE void free_through_chains(void)
{
    for (int i = 0; i < MANY; i++) {
        void **link = malloc(sizeof *link);
        free(*link = canary());
        free(dangling[i] = link);
    }
}

CASE(freed_blocks_keep_what_they_point_to, QUARANTINE)
{
    free_through_chains();
    reuse(CANARY_SIZE, 400 * 1000);
    for (int i = 0; i < MANY; i++) EXPECT(is_intact(*(void **)dangling[i]));
}

static volatile uintptr_t disguised[MANY];

static NOINLINE void hide_holders_of_freed_blocks(void)
{
    for (int i = 0; i < MANY; i++) {
        void **holder = canary();
        free(holder[10] = canary());
        disguised[i] = (uintptr_t)holder ^ DISGUISE;
    }
}

CASE(unfreed_blocks_stay_and_are_roots, QUARANTINE)
{
    hide_holders_of_freed_blocks();
    reuse(CANARY_SIZE, 400 * 1000);
    for (int i = 0; i < MANY; i++) {
        void **holder = (void **)(disguised[i] ^ DISGUISE);
        EXPECT(is_filled(holder, CANARY_BYTE, 80) && is_intact(holder[10]));
    }
}

static NOINLINE void free_large_blocks(void)
{
    for (int i = 0; i < MANY; i++) free(dangling[i] = canary_of(MB / 2));
}

CASE(memory_comes_back_once_the_pointers_go, QUARANTINE)
{
    free_large_blocks();
    reuse(MB / 2, 400);
    for (int i = 0; i < MANY; i++) EXPECT(is_intact(dangling[i]));
    for (int i = 0; i < MANY; i++) dangling[i] = NULL;
    reuse(MB / 2, 1000);
    EXPECT(mallinfo2().uordblks < 25 * MB);
}

CASE(realloc_frees_like_free, QUARANTINE)
{
    char *volatile large = canary_of(4 * MB), *volatile tail = large + 3 * MB;
    for (int i = 0; i < MANY; i++) free(realloc(dangling[i] = canary(), 1000));
    large = realloc(large, MB);
    reuse(CANARY_SIZE, 200 * 1000);
    for (int i = 0; i < 100; i++) free(memset(malloc(MB / 2), 0, MB / 2));
    canaries_verify(dangling);
    EXPECT(is_intact(tail) && is_intact(large));
}

static void *free_all(void *unused)
{
    for (int i = 0; i < MANY; i++) free(dangling[i]);
    reuse(CANARY_SIZE, 200 * 1000);
    return unused;
}

CASE(other_threads_free_into_it, QUARANTINE)
{
    canaries_fill(dangling);
    pthread_t thread = spawn(free_all, NULL);
    reuse(CANARY_SIZE, 200 * 1000);
    join(thread);
    canaries_verify(dangling);
}

CASE(a_child_of_vfork_leaves_it_in_force, QUARANTINE)
{
    for (volatile int i = 0; i < 20; i++) {
        pid_t child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
        if (!child) {
            reuse(MB / 2, 4); /* NOLINT(clang-analyzer-unix.Vfork): shells do allocate here */
            _exit(0);
        }
        EXPECT(waitpid(child, NULL, 0) == child);
        free(dangling[0] = canary());
        for (int j = 0; j < 100; j++) EXPECT(canary() != dangling[0]);
    }
    reuse(MB / 2, 100);
}

CASE(a_queued_block_goes_once_it_is_freed, QUARANTINE)
{
    signal(SIGUSR1, SIG_IGN);
    for (int i = 0; i < 200; i++) {
        void *block = malloc(MB / 2);
        EXPECT(!sigqueue(getpid(), SIGUSR1, (union sigval){.sival_ptr = block}));
        free(block);
    }
}
