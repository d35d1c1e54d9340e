/* Memory that should go back, or never be touched. The waits end as soon as it has gone. */
#include "tests/programs/kit/kit.h"

#include <malloc.h>

enum { WORKERS = 40, BURST = 24 * MB, SMALL = 1000, SLACK = 6 * MB };

static void *volatile blocks[8 * BURST / SMALL];
static pthread_barrier_t done, all_busy;

static void *filled(size_t size)
{
    return memset(malloc(size), 1, size);
}

static void make_blocks(size_t first, size_t count)
{
    for (size_t i = first; i < first + count; i++) blocks[i] = filled(SMALL);
}

static void free_blocks(size_t count, size_t one_kept_in)
{
    for (size_t i = 0; i < count; i++) {
        if (i % one_kept_in == one_kept_in - 1) continue;
        free(blocks[i]);
        blocks[i] = NULL;
    }
}

/* Twenty calls of malloc a second. */
static void serve_lightly_until_below(size_t bytes)
{
    for (double began = now(); resident_bytes() >= bytes; usleep(50000)) {
        EXPECT(now() - began < PATIENCE_SECONDS);
        free(filled(100));
    }
}

static void run_and_leave_idle(void *(*work)(void *), size_t count)
{
    pthread_barrier_init(&done, NULL, count + 1);
    for (size_t i = 0; i < count; i++) spawn(work, (void *)i);
    pthread_barrier_wait(&done);
    pthread_barrier_destroy(&done);
}

static void *go_idle(void)
{
    pthread_barrier_wait(&done);
    return idle(NULL);
}

CASE(a_freed_burst_goes_under_very_light_traffic)
{
    size_t before = resident_bytes();
    for (int i = 0; i < 1000; i++) free(filled(100));
    make_blocks(0, BURST / SMALL);
    free_blocks(BURST / SMALL, SIZE_MAX);
    serve_lightly_until_below(before + SLACK);
}

CASE(free_pages_inside_spans_go)
{
    size_t before = resident_bytes();
    make_blocks(0, 2 * BURST / SMALL);
    free_blocks(2 * BURST / SMALL, 30);
    serve_lightly_until_below(before + BURST / 2 + SLACK / 2);
    for (size_t i = 29; i < 2 * BURST / SMALL; i += 30) EXPECT(is_filled(blocks[i], 1, SMALL));
}

static void *use_every_size_much(void *unused)
{
    (void)unused;
    void *held[64];
    for (size_t size = 500; size < 30000; size += size / 8) {
        for (int round = 0; round < 2; round++) {
            for (int i = 0; i < COUNT_OF(held); i++) held[i] = filled(size);
            for (int i = 0; i < COUNT_OF(held); i++) free(held[i]);
        }
    }
    pthread_barrier_wait(&all_busy);
    for (size_t size = 500; size < 30000; size += size / 8)
        for (int i = 0; i < 70; i++) free(filled(size));
    return go_idle();
}

CASE(the_current_spans_of_idle_threads_go)
{
    size_t before = resident_bytes();
    pthread_barrier_init(&all_busy, NULL, WORKERS);
    run_and_leave_idle(use_every_size_much, WORKERS);
    serve_lightly_until_below(before + SLACK);
}

static void *keep_one_of_each_size(void *unused)
{
    (void)unused;
    void *volatile held[100];
    for (size_t size = 16; size < 2000; size += size / 8 + 16) {
        for (int i = 0; i < COUNT_OF(held); i++) held[i] = filled(size);
        for (int i = 1; i < COUNT_OF(held); i++) free(held[i]);
    }
    return go_idle();
}

CASE(new_threads_use_the_room_that_sleeping_ones_have_left)
{
    size_t before = resident_bytes();
    for (int i = 0; i < 200; i++) run_and_leave_idle(keep_one_of_each_size, 1);
    EXPECT(resident_bytes() < before + BURST);
}

CASE(a_large_block_goes_at_once_unless_such_are_used_again)
{
    size_t before = resident_bytes();
    free(filled(BURST));
    EXPECT(resident_bytes() < before + SLACK);
    free(filled(BURST));
    EXPECT(resident_bytes() > before + BURST / 2);
}

static void *make_a_burst(void *index)
{
    make_blocks((size_t)index * (BURST / SMALL), BURST / SMALL);
    return go_idle();
}

CASE(most_of_what_is_freed_for_sleeping_threads_goes_at_once)
{
    size_t before = resident_bytes();
    run_and_leave_idle(make_a_burst, 8);
    free_blocks(COUNT_OF(blocks), SIZE_MAX);
    EXPECT(resident_bytes() < before + 2 * BURST);
}

static void *make_one_block(void *index)
{
    blocks[(size_t)index] = malloc(8);
    return go_idle();
}

CASE(the_first_blocks_of_threads_share_spans_but_not_lines)
{
    free(malloc(1));
    run_and_leave_idle(make_one_block, WORKERS);
    for (int i = 0; i < WORKERS; i++) {
        EXPECT(labs((char *)blocks[i] - (char *)blocks[0]) < 32 << 10);
        for (int j = 0; j < i; j++) EXPECT((uintptr_t)blocks[i] / 64 != (uintptr_t)blocks[j] / 64);
    }
}

CASE(clearing_touches_only_what_was_written)
{
    static const size_t sizes[] = {20000, 100000, 300000};
    size_t before = resident_bytes();
    for (int round = 0; round < 2 * COUNT_OF(sizes); round++) {
        size_t size = sizes[round / 2], count = BURST / size;
        for (size_t i = 0; i < count; i++) {
            char *block = blocks[i] = calloc(1, size);
            EXPECT(!block[0] && !block[size - 1]);
            block[0] = 1;
            if (i % 16 == 0) block[size - 1] = 1;
        }
        EXPECT(resident_bytes() < before + BURST / 2);
        free_blocks(count, SIZE_MAX);
    }
}

static NOINLINE void *make_lasting_buffer(size_t size)
{
    void *volatile buffer = malloc(size);
    return buffer;
}

CASE(a_buffer_from_a_quiet_place_has_no_old_words)
{
    static const size_t sizes[] = {1024, 4096, 65536, 1 << 20};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        for (int round = 0; round < 1000; round++) free(filled(sizes[i]));
        EXPECT(is_filled(make_lasting_buffer(sizes[i]), 0, sizes[i]));
    }
}

CASE(a_much_used_size_gets_slots_that_fit)
{
    enum { SIZE = 4100, COUNT = 2000 };
    for (int i = 0; i < COUNT; i++) blocks[i] = filled(SIZE);
    EXPECT(malloc_usable_size(blocks[0]) > SIZE + 256);
    EXPECT(malloc_usable_size(blocks[COUNT - 1]) < SIZE + 16);
    EXPECT(malloc_usable_size(malloc(SIZE + 16)) >= SIZE + 16);
    EXPECT((uintptr_t)aligned_alloc(256, SIZE) % 256 == 0);
    for (int i = 0; i < COUNT; i++) EXPECT(is_filled(blocks[i], 1, SIZE));
}

static bool has_advice(const void *block, const char *flag)
{
    FILE *file = fopen("/proc/self/smaps", "r");
    bool is_inside = false, has_it = false;
    for (char line[512], *rest; fgets(line, sizeof line, file);) {
        uintptr_t start = strtoul(line, &rest, 16);
        if (*rest == '-')
            is_inside = start <= (uintptr_t)block && (uintptr_t)block < strtoul(rest + 1, NULL, 16);
        has_it |= is_inside && !strncmp(line, "VmFlags:", 8) && strstr(line, flag);
    }
    fclose(file);
    return has_it;
}

/* With "nh" neither the system's setting nor its background work can fill what is not in use. */
CASE(only_dense_memory_may_have_huge_pages)
{
    enum { COUNT = 4 * BURST / SMALL };
    if (access("/sys/kernel/mm/transparent_hugepage", F_OK)) return;
    make_blocks(0, COUNT);
    void *last = blocks[COUNT - 1];
    EXPECT(has_advice(blocks[0], " nh") && has_advice(last, " hg"));
    for (int i = 0; i < 100; i++) blocks[COUNT + i] = malloc(65536);
    char *table = calloc(1, 64 * MB);
    EXPECT(has_advice(blocks[COUNT + 99], " nh") && has_advice(table + 32 * MB, " nh"));
    free_blocks(COUNT, 100);
    malloc_trim(0);
    EXPECT(has_advice(last, " nh"));
}
