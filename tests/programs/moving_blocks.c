/* realloc gets a large block to a new place without holding it twice, and loses nothing on the way.
 */
#include "tests/programs/kit/library.h"

#include <limits.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#define LARGE (24 * MB)
#define CHUNK (2 * MB)

/* For cases about where the pages are. Under `generational` a tracker is armed from the first
 * collection on, so pages are copied. */
#define PLACEMENT .proof = PROOF_NONE, .needs_houki = true, .skips_ignore_free = true
#define NEVER_COLLECTED PLACEMENT, .settings = "HOUKI_MIN_HEAP=64G"

/* Each word tells its own offset, and is no pointer. */
static void *stamped(size_t size)
{
    size_t *words = malloc(size);
    EXPECT(words);
    for (size_t i = 0; i < size / sizeof *words; i++) words[i] = ~i;
    return words;
}

static bool is_stamped(const size_t *words, size_t size)
{
    size_t wrong = 0;
    for (size_t i = 0; i < size / sizeof *words; i++) wrong |= words[i] ^ ~i;
    return !wrong;
}

/* Takes blocks until one is in the way. The first may fit into gaps further down. Under gVisor, a
 * search for pointers would make them resident. */
static void *grow_elsewhere(char *block, size_t size)
{
    enum { MOST_OBSTACLES = 64 };
    void *obstacles[MOST_OBSTACLES];
    size_t old_size = malloc_usable_size(block);
    int count = 0;
    do obstacles[count] = houki_malloc_pointer_free((size - old_size) / 2);
    while ((char *)obstacles[count++] < block && count < MOST_OBSTACLES);
    uintptr_t before = (uintptr_t)block;
    block = realloc(block, size);
    EXPECT(block && (uintptr_t)block != before);
    while (count) free(obstacles[--count]);
    return block;
}

static void grow_and_check(size_t size)
{
    void *block = grow_elsewhere(stamped(size), 2 * size);
    EXPECT(is_stamped(block, size));
    free(memset(block, 1, 2 * size));
}

static struct rusage usage(void)
{
    struct rusage now;
    EXPECT(!getrusage(RUSAGE_SELF, &now));
    return now;
}

/* What one touch makes resident: a page, but under gVisor far more. */
static size_t touch_cost(void)
{
    char *pages = map(4 * CHUNK, MAP_PRIVATE);
    madvise(pages, 4 * CHUNK, MADV_NOHUGEPAGE);
    size_t before = resident_bytes();
    pages[2 * CHUNK] = 1;
    size_t cost = resident_bytes() - before;
    EXPECT(!munmap(pages, 4 * CHUNK));
    return cost;
}

/* The new block has no more pages than the old one had, and the old one has none left. */
static void grow_without_doubling(void)
{
    size_t slack = LARGE / 3 + 2 * touch_cost();
    void *block = stamped(LARGE);
    long peak = usage().ru_maxrss;
    size_t resident = resident_bytes();
    block = grow_elsewhere(block, 2 * LARGE);
    EXPECT(is_stamped(block, LARGE));
    EXPECT(usage().ru_maxrss - peak < (long)(slack / 1024));
    EXPECT(resident_bytes() < resident + slack);
    free(block);
}

/* A collection meanwhile would take memory of its own. */
CASE(growing_does_not_double, PLACEMENT, .uses_both_trackers = true)
{
    churn_mb(4);
    houki_disable();
    grow_without_doubling();
}

static bool system_moves_pages(void)
{
    char *pages = map(2 * PAGE, MAP_PRIVATE);
    int flags = MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP;
    bool moves = mremap(pages, PAGE, PAGE, flags, pages + PAGE) != MAP_FAILED;
    EXPECT(!munmap(pages, 2 * PAGE));
    return moves;
}

/* A copy would fault in every page. Only the ends are copied, wherever in a chunk they lie. */
CASE(pages_move, NEVER_COLLECTED)
{
    enum { SIZE = 34 << 20 }; /* once such blocks were freed, a smaller one may be copied */
    for (int i = 0; i < 3; i++) {
        void *padding = malloc(MB / 4 + i * MB / 2), *block = stamped(SIZE);
        long faults = usage().ru_minflt;
        block = grow_elsewhere(block, 2 * SIZE);
        EXPECT(usage().ru_minflt - faults < (long)(3 * CHUNK / PAGE) || !system_moves_pages());
        EXPECT(is_stamped(block, SIZE));
        free(block);
        free(padding);
        malloc_trim(0);
    }
}

static void grow_two_and_free(size_t largest)
{
    char *blocks[2] = {0};
    for (size_t size = MB / 4; size <= largest; size *= 2) {
        for (int i = 0; i < COUNT_OF(blocks); i++) {
            EXPECT((blocks[i] = realloc(blocks[i], size)));
            memset(blocks[i], 1, size);
        }
    }
    for (int i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

/* The best of some rounds, since idle pages go back from time to time. */
CASE(a_loop_keeps_its_pages, NEVER_COLLECTED)
{
    long fewest = LONG_MAX;
    for (int round = 0; round < 8; round++) {
        long before = usage().ru_minflt;
        grow_two_and_free(4 * CHUNK);
        long faults = usage().ru_minflt - before;
        if (faults < fewest) fewest = faults;
    }
    EXPECT(fewest < (long)(MB / PAGE));
}

static void grow_barely_touched(size_t size)
{
    enum { TOUCHES = 4 };
    size_t slack = MB / 2 + TOUCHES * touch_cost();
    char *block = calloc(1, size);
    EXPECT(block);
    for (int i = 1; i <= TOUCHES; i++) block[size / TOUCHES * i - 1] = (char)i;
    size_t resident = resident_bytes();
    block = grow_elsewhere(block, 2 * size);
    block[size + size / 2] = 1;
    EXPECT(resident_bytes() < resident + slack);
    for (int i = 1; i <= TOUCHES; i++) EXPECT(block[size / TOUCHES * i - 1] == i);
    free(block);
}

CASE(untouched_pages_stay_so, NEVER_COLLECTED)
{
    grow_barely_touched(MB - PAGE);
    grow_barely_touched(3 * MB);
    grow_barely_touched(64 * MB);
}

/* Pages of zeros are left out of a copy, so what the new place held must not show through. */
CASE(zeros_are_carried_too, ALLOCATOR_ONLY)
{
    for (size_t size = MB / 4; size < LARGE; size *= 3) {
        char *block = calloc(1, size), *litter = malloc(4 * size);
        EXPECT(block && litter);
        void *fence = malloc(size);
        for (size_t at = 0; at < 4 * size; at += 3 * PAGE) litter[at + 100] = 1;
        free(memset(litter, 1, size / 8));
        block = realloc(block, 2 * size + size / 2);
        EXPECT(block && is_filled(block, 0, size));
        free(block);
        free(fence);
    }
}

CASE(recorded_blocks_grow_by_zeros, PLACEMENT, .mode = "report",
     .settings = "HOUKI_REPORT=/dev/null")
{
    for (size_t size = MB / 4 + 8; size < LARGE; size *= 4) {
        free(canary_of(4 * size));
        char *block = grow_elsewhere(stamped(size), 2 * size);
        EXPECT(is_stamped((void *)block, size) && is_filled(block + size, 0, size));
        free(block);
    }
}

static void expect_old_contents_kept(void)
{
    void *volatile old = stamped(4 * CHUNK);
    EXPECT(is_stamped(grow_elsewhere(old, 8 * CHUNK), 4 * CHUNK));
    EXPECT(is_stamped(old, 4 * CHUNK));
}

CASE(ignored_free_keeps_old_contents, PLACEMENT, .mode = "ignore-free")
{
    expect_old_contents_kept();
}

CASE(quarantine_keeps_old_contents, PLACEMENT, .mode = "quarantine")
{
    expect_old_contents_kept();
}

/* One pointer in each stretch, across its end, where pieces are cut. Another is in its middle. */
enum { STRETCH = 32 << 10, TABLE = 6 << 20 };

static NOINLINE char *table_of_canaries(void)
{
    char *table = calloc(1, TABLE);
    EXPECT(table);
    for (size_t at = STRETCH; at < TABLE; at += STRETCH) {
        memcpy(table + at - STRETCH / 2, &(void *){canary()}, sizeof(void *));
        memcpy(table + at - 3, &(void *){canary()}, sizeof(void *));
    }
    return table;
}

static void carry_canaries(void)
{
    char *table = table_of_canaries();
    scrub();
    for (int i = 0; i < 4; i++) {
        void *obstacle = malloc(TABLE);
        table = realloc(realloc(table, 3 * TABLE), TABLE);
        EXPECT(table);
        free(obstacle);
    }
    churn_mb(1);
    for (size_t at = STRETCH; at < TABLE; at += STRETCH) {
        void *across;
        memcpy(&across, table + at - 3, sizeof across);
        EXPECT(is_intact(across) && is_intact(*(void **)(table + at - STRETCH / 2)));
    }
    free(table);
}

CASE(pointers_move_while_others_collect, OFTEN_STOPPED, .uses_both_trackers = true)
{
    while_churning(carry_canaries);
}

static void *volatile inherited;

static void grow_inherited(void)
{
    inherited = grow_elsewhere(inherited, 2 * malloc_usable_size(inherited));
    EXPECT(is_stamped(inherited, 4 * CHUNK));
}

CASE(parent_and_child_grow_their_own, PLACEMENT)
{
    inherited = stamped(4 * CHUNK);
    for (int i = 0; i < 2; i++) {
        in_child(grow_inherited);
        EXPECT(is_stamped(inherited, 4 * CHUNK));
        grow_inherited();
    }
}

static size_t mapping_count(void)
{
    size_t count = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    EXPECT(maps);
    for (int byte; (byte = getc(maps)) != EOF;) count += byte == '\n';
    fclose(maps);
    return count;
}

/* The blocks are barely touched, so that many moves take little time. */
static void shuffle_blocks(void)
{
    enum { BLOCKS = 8, STEPS = 300, MOST_CHUNKS = 12 };
    char *blocks[BLOCKS] = {0};
    size_t before = mapping_count();
    unsigned seed = 1;
    for (int step = 0; step < STEPS; step++) {
        int i = rand_r(&seed) % BLOCKS;
        size_t size = 2 * CHUNK + rand_r(&seed) % ((MOST_CHUNKS - 2) * CHUNK);
        bool is_new = !blocks[i];
        EXPECT((blocks[i] = realloc(blocks[i], size)));
        EXPECT(is_new || blocks[i][CHUNK + PAGE] == i + 1);
        blocks[i][CHUNK + PAGE] = blocks[i][size - 1] = (char)(i + 1);
    }
    EXPECT(mapping_count() < before + BLOCKS * MOST_CHUNKS);
    for (int i = 0; i < BLOCKS; i++) free(blocks[i]);
}

CASE(mappings_do_not_pile_up, NEVER_COLLECTED)
{
    shuffle_blocks();
    in_child(shuffle_blocks);
}

CASE(advice_has_divided_the_block, PLACEMENT)
{
    char *block = stamped(LARGE);
    EXPECT(!madvise(block + LARGE / 2, 3 * PAGE, MADV_RANDOM));
    block = grow_elsewhere(block, 2 * LARGE);
    EXPECT(is_stamped((void *)block, LARGE));
    free(memset(block, 1, 2 * LARGE));
}

CASE(protection_stays_behind, PLACEMENT)
{
    char *block = stamped(LARGE);
    EXPECT(!mprotect(block + LARGE / 2, PAGE, PROT_READ));
    block = grow_elsewhere(block, 2 * LARGE);
    EXPECT(is_stamped((void *)block, LARGE));
    free(memset(block, 1, 2 * LARGE));
}

static bool is_locked(void *page)
{
    return msync(page, PAGE, MS_INVALIDATE) && errno == EBUSY;
}

/* Moving would unlock all of the mapping that the pages left. An ordinary user may lock too little
 * for that, and then locks one page. */
CASE(locked_memory_stays_locked, NEVER_COLLECTED)
{
    char *neighbour = malloc(MB), *block = stamped(4 * CHUNK);
    bool is_all_locked = !geteuid() && !mlockall(MCL_CURRENT | MCL_FUTURE);
    EXPECT(!mlock(neighbour, PAGE) && !mlock(block + 2 * CHUNK, PAGE));
    block = grow_elsewhere(block, 8 * CHUNK);
    EXPECT(is_stamped((void *)block, 4 * CHUNK) && is_locked(neighbour));
    EXPECT(is_locked(block + 2 * CHUNK) == is_all_locked);
}

/* The heap has the room already, but the process is over its limit: whatever is unmapped now cannot
 * be mapped again. */
static void grow_over_limit(int resource)
{
    struct rlimit before;
    void *block = stamped(4 * CHUNK), *fence = malloc(CHUNK), *room = malloc(16 * CHUNK);
    void *top = malloc(CHUNK);
    free(room);
    EXPECT(!getrlimit(resource, &before));
    EXPECT(!setrlimit(resource, &(struct rlimit){MB, before.rlim_max}));
    block = realloc(block, 8 * CHUNK);
    EXPECT(!setrlimit(resource, &before));
    EXPECT(block && is_stamped(block, 4 * CHUNK));
    free(memset(block, 1, 8 * CHUNK));
    free(fence);
    free(top);
}

CASE(growing_over_a_lowered_limit, NEVER_COLLECTED)
{
    grow_over_limit(RLIMIT_AS);
    grow_over_limit(RLIMIT_DATA);
}

CASE(growing_under_max_heap, PLACEMENT, .settings = "HOUKI_MAX_HEAP=40M")
{
    grow_and_check(4 * CHUNK);
    void *block = stamped(LARGE), *obstacle = malloc(4 * CHUNK);
    EXPECT(REFUSED(realloc(block, 36 * MB)) && is_stamped(block, LARGE));
    free(obstacle);
}

#define ANSWER(call, answer) \
    BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_##call, 0, 1), BPF_STMT(BPF_RET, answer)

static void install_filter(unsigned for_mremap, unsigned for_msync)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        ANSWER(mremap, for_mremap),
        ANSWER(msync, for_msync),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
    };
    EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    EXPECT(
        !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules}));
}

#define FILTERED .proof = PROOF_NO_STATISTICS, .needs_houki = true, .skips_ignore_free = true

CASE(own_filter_sees_no_move, FILTERED)
{
    install_filter(SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_KILL_PROCESS);
    grow_without_doubling();
}

/* A filter that was there from the start stands in for a kernel without the flag. */
CASE(refused_move_is_a_copy, FILTERED)
{
    if (!case_executions()) {
        install_filter(SECCOMP_RET_ERRNO | EINVAL, SECCOMP_RET_ALLOW);
        case_execute_again();
    }
    grow_without_doubling();
    grow_barely_touched(LARGE);
}
