/* When memory runs out, malloc returns NULL with ENOMEM and the program can carry on. */
#include "tests/programs/kit/kit.h"

#include <stdatomic.h>
#include <sys/resource.h>

#define MAX_HEAP (16 * MB)
#define ADDRESS_SPACE (300 * MB)

static void **volatile hoard;

/* Takes blocks until one is refused, which must be before `limit`. Returns the bytes taken. */
static NOINLINE size_t exhaust(size_t size, size_t limit)
{
    for (size_t total = 0;; total += size) {
        EXPECT(total <= limit);
        errno = 0;
        void **block = malloc(size);
        if (!block) {
            EXPECT(errno == ENOMEM);
            return total;
        }
        *block = hoard;
        hoard = block;
    }
}

/* Unlinking leaves a stale pointer to one block unable to keep the rest. */
static NOINLINE void release_hoard(void (*release)(void *))
{
    while (hoard) {
        void **block = hoard;
        hoard = *block;
        *block = NULL;
        release(block);
    }
}

static void lose(void *block)
{
    (void)block;
}

static void expect_refusals(size_t size)
{
    void *volatile block = canary();
    void *aligned;
    EXPECT(REFUSED(malloc(size)));
    EXPECT(REFUSED(calloc(size, 1)));
    EXPECT(REFUSED(realloc(block, size)) && is_intact(block));
    EXPECT(REFUSED(aligned_alloc(WIDE_ALIGNMENT, size)));
    EXPECT(posix_memalign(&aligned, PAGE, size) == ENOMEM);
}

CASE(max_heap_refuses, ALLOCATOR_ONLY, .needs_houki = true, .settings = "HOUKI_MAX_HEAP=16M")
{
    static const size_t sizes[] = {1000, 100000, 200};
    expect_refusals(2 * MAX_HEAP);
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        EXPECT(exhaust(sizes[i], MAX_HEAP) > MAX_HEAP / 2);
        release_hoard(free);
    }
}

/* Only the limit can prompt these collections. */
CASE(max_heap_collects, .needs_houki = true, .settings = "HOUKI_MAX_HEAP=16M HOUKI_MIN_HEAP=1G")
{
    void *volatile slots[MANY];
    canaries_fill(slots);
    EXPECT(exhaust(1000, MAX_HEAP) > MAX_HEAP / 2);
    release_hoard(lose);
    churn();
    canaries_verify(slots);
}

static void limit_address_space(void)
{
    EXPECT(!setrlimit(RLIMIT_AS, &(struct rlimit){ADDRESS_SPACE, ADDRESS_SPACE}));
}

static void live_within_limit(void)
{
    void *volatile slots[MANY];
    canaries_fill(slots);
    EXPECT(!munmap(map(64 * MB, MAP_PRIVATE), 64 * MB));
    expect_refusals(400 * MB);
    churn();
    EXPECT(exhaust(16 * MB, ADDRESS_SPACE) > ADDRESS_SPACE / 3);
    release_hoard(free);
    churn_mb(8);
    canaries_verify(slots);
}

CASE(address_space_limit)
{
    if (!case_executions()) {
        limit_address_space();
        case_execute_again();
    }
    live_within_limit();
}

CASE(address_space_limit_lowered_later)
{
    churn_mb(4);
    limit_address_space();
    live_within_limit();
}

static void *hold_in_thread(void *unused)
{
    void *volatile slots[MANY];
    canaries_hold_in(slots);
    return unused;
}

CASE(thread_starts_under_lowered_limit)
{
    churn_mb(4);
    limit_address_space();
    join(spawn(hold_in_thread, NULL));
}

static void fill_with_small_blocks(int resource)
{
    enum { LIMIT = 96 * MB };
    struct rlimit before;
    churn();
    EXPECT(!getrlimit(resource, &before));
    EXPECT(!setrlimit(resource, &(struct rlimit){LIMIT, before.rlim_max}));
    EXPECT(exhaust(1000, LIMIT) > LIMIT / 4);
    release_hoard(free);
    EXPECT(!setrlimit(resource, &before));
}

/* The fallback arena outlasts the heap, and each of its blocks must not cost a collection. */
CASE(address_space_fills_in_good_time, .skips_ignore_free = true)
{
    fill_with_small_blocks(RLIMIT_AS);
}

CASE(data_limit_fills_and_blocks_stay_writable, .skips_ignore_free = true)
{
    fill_with_small_blocks(RLIMIT_DATA);
}

static atomic_bool is_full;

static void *allocate_when_full(void *unused)
{
    AWAIT(is_full);
    exhaust(100000, 256 * MB);
    return unused;
}

/* The fallback arena is first used, by the process or by a thread, when no memory is left. */
static void run_out_in_two_threads(void)
{
    pthread_t late = spawn(allocate_when_full, NULL);
    EXPECT(!setrlimit(RLIMIT_AS, &(struct rlimit){0, RLIM_INFINITY}));
    exhaust(100000, 256 * MB);
    is_full = true;
    join(late);
}

static void start_fallback_then_run_out(void)
{
    free(fallback_block_of(1));
    run_out_in_two_threads();
}

CASE(no_memory_at_all_is_no_crash, .proof = PROOF_NO_STATISTICS, .skips_ignore_free = true)
{
    in_child(run_out_in_two_threads);
    in_child(start_fallback_then_run_out);
}
