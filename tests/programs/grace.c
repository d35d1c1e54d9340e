/* Programs that disguise some pointers, and ones that only leak. tests/collectors/keep/grace_test.c
 * runs these, with a grace of GRACE bytes. */
#include "tests/programs/kit/kit.h"

#include "preload/houki.h"
#include "tests/programs/grace.h"

#include <dlfcn.h>

#define DISGUISE UINT64_C(0x5555555555555555)
#define HOUKI(name) ((typeof(&(name)))dlsym(RTLD_DEFAULT, #name))

/* No other block has this size. MANY of them fit in the grace, and LONG do not. */
enum { HIDDEN_SIZE = 1500, LONG = 8 * GRACE / HIDDEN_SIZE, LEAKED_SIZE = 200 };

static volatile uintptr_t disguised[LONG];

static NOINLINE void hide(int count, size_t size)
{
    for (int i = 0; i < count; i++) disguised[i] = (uintptr_t)canary_of(size) ^ DISGUISE;
}

static char *reveal(int index)
{
    return (char *)(disguised[index] ^ DISGUISE);
}

static NOINLINE void leak(size_t size, size_t total)
{
    scrub();
    for (size_t done = 0; done < total; done += size) memset(malloc(size), 0, size);
}

static void leak_for_a_while(void)
{
    leak(LEAKED_SIZE, 6 * MB);
}

static NOINLINE void expect_all_intact(int count, size_t size)
{
    for (int i = 0; i < count; i++) EXPECT(is_filled(reveal(i), CANARY_BYTE, size));
}

CASE(hides_a_few)
{
    hide(MANY, HIDDEN_SIZE);
    leak(HIDDEN_SIZE, CHURN_MB * MB);
    expect_all_intact(MANY, HIDDEN_SIZE);
}

CASE(hides_one_large_array)
{
    hide(1, 20 * (size_t)GRACE);
    leak(20 * (size_t)GRACE, 2 * (size_t)CHURN_MB * MB);
    expect_all_intact(1, 20 * (size_t)GRACE);
}

enum { TABLE_ENTRIES = 3 * GRACE / CANARY_SIZE };

static NOINLINE void hide_table(void)
{
    void **table = malloc(TABLE_ENTRIES * sizeof *table);
    for (int i = 0; i < TABLE_ENTRIES; i++) table[i] = canary();
    disguised[0] = (uintptr_t)table ^ DISGUISE;
}

CASE(hides_a_table_of_more_than_the_grace)
{
    hide_table();
    leak(CANARY_SIZE, CHURN_MB * MB);
    for (int i = 0; i < TABLE_ENTRIES; i++) EXPECT(is_intact(((void **)reveal(0))[i]));
}

static void *volatile shown[MANY];

static NOINLINE void share_with_hidden_table(void)
{
    canaries_fill(shown);
    disguised[0] = (uintptr_t)memcpy(malloc(sizeof shown), (void *)shown, sizeof shown) ^ DISGUISE;
}

CASE(leaves_blocks_to_a_hidden_table_later)
{
    share_with_hidden_table();
    leak(CANARY_SIZE, 6 * MB);
    memset((void *)shown, 0, sizeof shown);
    leak(CANARY_SIZE, CHURN_MB * MB);
    canaries_verify((void **)reveal(0));
}

CASE(leaves_blocks_later_beside_a_huge_leak)
{
    shown[0] = malloc(256 * MB);
    shown[0] = NULL;
    leak(CANARY_SIZE, 6 * MB);
    leaves_blocks_to_a_hidden_table_later();
}

/* Each hidden block holds a canary of a size that leaks. */
static NOINLINE void hide_many_holders(void)
{
    hide(LONG, HIDDEN_SIZE);
    for (int i = 0; i < LONG; i++) ((void **)reveal(i))[CANARY_SIZE] = canary();
}

static void betray_and_hide_more(void (*betray)(int index))
{
    hide(MANY, HIDDEN_SIZE);
    leak_for_a_while();
    for (int i = 0; i < MANY; i++) betray(i);
    leak_for_a_while();
    hide_many_holders();
    leak(CANARY_SIZE, CHURN_MB * MB);
    leak(HIDDEN_SIZE, 2 * (size_t)LONG * HIDDEN_SIZE);
    expect_all_intact(LONG, CANARY_SIZE);
    for (int i = 0; i < LONG; i++) EXPECT(is_intact(((void **)reveal(i))[CANARY_SIZE]));
}

static NOINLINE void by_freeing(int index)
{
    free(reveal(index));
}

static NOINLINE void by_resizing_in_place(int index)
{
    EXPECT(realloc(reveal(index), HIDDEN_SIZE + 1) == reveal(index));
}

static NOINLINE void by_writing(int index)
{
    reveal(index)[1]++;
}

static NOINLINE void by_showing(int index)
{
    shown[index] = reveal(index);
}

/* This thread owns the span again by then, so that its frees could take the fastest path. */
static NOINLINE void by_freeing_after_a_neighbour(int index)
{
    free(shown[index]);
    if (index == MANY - 1) by_freeing(0);
}

CASE(frees_hidden_blocks)
{
    betray_and_hide_more(by_freeing);
}

CASE(frees_one_in_its_own_span)
{
    for (int i = 0; i < 3; i++) shown[i] = malloc(HIDDEN_SIZE);
    betray_and_hide_more(by_freeing_after_a_neighbour);
}

CASE(resizes_hidden_blocks)
{
    betray_and_hide_more(by_resizing_in_place);
}

CASE(writes_to_hidden_blocks)
{
    betray_and_hide_more(by_writing);
}

CASE(shows_hidden_blocks)
{
    betray_and_hide_more(by_showing);
}

static void *free_all(void *unused)
{
    for (int i = 0; i < MANY; i++) by_freeing(i);
    return unused;
}

static void by_freeing_in_another_thread(int index)
{
    if (!index) join(spawn(free_all, NULL));
}

CASE(frees_hidden_blocks_in_another_thread)
{
    betray_and_hide_more(by_freeing_in_another_thread);
}

static void hide_and_free(void)
{
    hide(MANY / 4, HIDDEN_SIZE);
    usleep(300);
    expect_all_intact(MANY / 4, HIDDEN_SIZE);
    for (int i = 0; i < MANY / 4; i++) by_freeing(i);
}

/* So some are freed between a marking and its sweep. */
CASE(frees_hidden_blocks_at_any_time)
{
    while_churning(hide_and_free);
}

CASE(leaks_a_queue)
{
    static struct node {
        struct node *next;
        char data[LEAKED_SIZE];
    } *volatile tail;
    tail = calloc(1, sizeof *tail);
    for (size_t total = 0; total < CHURN_MB * MB; total += sizeof *tail)
        tail = tail->next = calloc(1, sizeof *tail);
}

/* The classic leak: the holder is freed, and its next user leaves the old pointer in place. */
CASE(revives_stale_copies_in_freed_blocks)
{
    static void **volatile holders[2 * MANY];
    for (int i = 0; i < 2 * MANY; i++) holders[i] = calloc(4, sizeof(void *));
    for (int i = 0; i < 2 * MANY; i += 2) holders[i][2] = canary_of(HIDDEN_SIZE);
    for (int i = 0; i < 2 * MANY; i += 2) free(holders[i]), holders[i] = NULL;
    leak_for_a_while();
    for (int i = 0; i < 2 * MANY; i++) holders[i] = malloc(4 * sizeof(void *));
    leak(HIDDEN_SIZE, CHURN_MB * MB);
}

enum { FAR_DOWN = 8192 };

static NOINLINE void leave_on_the_stack(void)
{
    void *volatile words[FAR_DOWN];
    for (int i = 0; i < MANY; i++) words[i] = canary_of(HIDDEN_SIZE);
    __asm__ volatile("" : : "r"(words) : "memory");
}

static NOINLINE void leak_under_a_wide_frame(void)
{
    void *volatile words[2 * FAR_DOWN];
    __asm__ volatile("" : : "r"(words) : "memory");
    leak(HIDDEN_SIZE, CHURN_MB * MB);
    __asm__ volatile("" : : "r"(words) : "memory");
}

CASE(revives_stale_copies_on_the_stack)
{
    leave_on_the_stack();
    leak_for_a_while();
    leak_under_a_wide_frame();
}

static NOINLINE void lose_list(void)
{
    void *head = NULL;
    for (int i = 0; i < MANY; i++) {
        void **node = calloc(1, HIDDEN_SIZE);
        *node = head;
        head = node;
    }
    disguised[0] = (uintptr_t)head ^ DISGUISE;
}

/* The list's own pointers are exact, but only a stray word leads to them. */
CASE(hits_a_lost_list_by_accident)
{
    lose_list();
    leak_for_a_while();
    shown[0] = reveal(0) + 77;
    leak(HIDDEN_SIZE, CHURN_MB * MB);
}

CASE(strides_to_the_start_of_a_lost_block)
{
    enum { SIZE = 65000, SLOT = 65536 };
    static char *volatile buffers[4], *volatile cursors[4];
    for (int i = 0; i < 4; i++) buffers[i] = malloc(SIZE), shown[0] = malloc(SIZE);
    shown[0] = NULL;
    leak_for_a_while();
    for (int i = 0; i < 4; i++) cursors[i] = buffers[i] + SLOT;
    leak(SIZE, CHURN_MB * MB);
    EXPECT(cursors[0]);
}

static struct houki_statistics statistics(void)
{
    struct houki_statistics result;
    HOUKI(houki_read_statistics)(&result, sizeof result);
    return result;
}

CASE(asks_for_a_collection)
{
    hide(MANY, HIDDEN_SIZE);
    leak_for_a_while();
    EXPECT(statistics().spared_bytes >= GRACE + (MANY - 10) * (size_t)HIDDEN_SIZE);
    HOUKI(houki_collect)();
    EXPECT(!statistics().spared_bytes);
    EXPECT(statistics().reclaimed_bytes >= 6 * MB + (MANY - 10) * (size_t)HIDDEN_SIZE);
    leak(LEAKED_SIZE, CHURN_MB * MB);
}

static int finalized;

static void count_finalized(void *block, void *context)
{
    (void)block, (void)context;
    finalized++;
}

static NOINLINE void lose_with_finalizers(void)
{
    for (int i = 0; i < MANY; i++)
        HOUKI(houki_on_unreachable)(malloc(HIDDEN_SIZE), count_finalized, NULL);
}

CASE(has_finalizers)
{
    lose_with_finalizers();
    leak(LEAKED_SIZE, CHURN_MB * MB);
    HOUKI(houki_run_finalizers)();
    EXPECT(finalized > MANY - 10);
}

CASE(leaks_a_little_and_grows)
{
    hide(MANY, HIDDEN_SIZE);
    ballast();
    ballast();
}

CASE(leaks_in_every_size)
{
    churn();
}
