/* houki_malloc_near. */
#include "tests/programs/kit/library.h"
#include "tests/support/random.h"

#include <malloc.h>

enum { LINE = 64, NODE = 16, FAMILIES = 500 };

static bool share_a_line(const void *one, const void *other)
{
    return (uintptr_t)one / LINE == (uintptr_t)other / LINE;
}

CASE(families_grow_at_once_across_collections, .needs_houki = true)
{
    static void *members[FAMILIES][5];
    for (int i = 0; i < 5; i++) {
        for (int family = 0; family < FAMILIES; family++) {
            const void *parent = i ? members[family][i - 1] : NULL;
            members[family][i] = memset(houki_malloc_near(parent, NODE), i + 1, NODE);
            EXPECT(share_a_line(members[family][i], members[family][0]) == (i < 4));
            EXPECT(houki_malloc_near(NULL, NODE) && malloc(NODE));
        }
        churn_mb(CHURN_MB / 4);
        if (i % 2) houki_collect();
    }
    for (int i = 0; i < 5 * FAMILIES; i++)
        EXPECT(is_filled(members[i / 5][i % 5], i % 5 + 1, NODE));
}

CASE(room_in_a_line_is_used_again, ON_REQUEST)
{
    static void *volatile parents[FAMILIES];
    size_t reused = 0;
    for (int i = 0; i < FAMILIES; i++) {
        parents[i] = houki_malloc_near(NULL, NODE);
        EXPECT(share_a_line(houki_malloc_near(parents[i], 3 * NODE), parents[i]));
    }
    scrub();
    houki_collect();
    for (int i = 0; i < FAMILIES; i++)
        reused += share_a_line(houki_malloc_near(parents[i], 3 * NODE), parents[i]);
    EXPECT(is_nearly(reused, FAMILIES));
}

CASE(free_makes_room_at_once, ON_REQUEST, .skips_ignore_free = true)
{
    void *parent = houki_malloc_near(NULL, 2 * NODE), *child = houki_malloc_near(parent, 17);
    EXPECT(share_a_line(parent, child) && !share_a_line(parent, houki_malloc_near(parent, 1)));
    free(child);
    for (int i = 0; i < 2; i++) EXPECT(share_a_line(parent, houki_malloc_near(parent, NODE)));
}

CASE(any_other_parent_starts_a_family, ON_REQUEST)
{
    static char global;
    char local;
    const void *parents[] = {NULL, &global, &local, (void *)1, (void *)-1, malloc(8), malloc(MB)};
    for (int i = 0; i < COUNT_OF(parents); i++) {
        void *first = houki_malloc_near(parents[i], NODE);
        EXPECT(first && (uintptr_t)first % LINE == 0);
        EXPECT(share_a_line(first, houki_malloc_near(first, NODE)));
    }
    EXPECT(REFUSED(houki_malloc_near(NULL, SIZE_MAX)));
}

/* The link is in the block's last word, and leads to the last byte of the next. */
CASE(a_pointer_to_any_part_keeps_the_whole, .needs_houki = true, .uses_both_trackers = true)
{
    enum { BLOCKS = 20000 };
    char *volatile last = NULL;
    for (size_t i = 0; i < BLOCKS; i++) {
        size_t size = (1 + i % 4) * NODE;
        char *block = memset(houki_malloc_near(last, size), (int)(i % 200), size);
        *(char **)(block + size - 8) = last;
        last = block + size - 1;
    }
    for (size_t i = 0; i < CHURN_MB * MB / LINE; i++)
        memset(houki_malloc_near(NULL, LINE), -1, LINE);
    for (size_t i = BLOCKS; i--; last = *(char **)(last - 7)) {
        size_t size = (1 + i % 4) * NODE;
        EXPECT(is_filled(last + 1 - size, (int)(i % 200), size - 8));
    }
}

CASE(members_stay_whole_in_pages_that_the_program_protects, .needs_houki = true,
     .uses_both_trackers = true)
{
    static char *volatile members[MANY];
    for (int i = 0; i < MANY; i++) members[i] = memset(houki_malloc_near(NULL, LINE), 7, LINE);
    EXPECT(!mprotect((void *)((uintptr_t)members[0] & -PAGE), PAGE, PROT_READ | PROT_WRITE));
    churn();
    for (int i = 0; i < MANY; i++) {
        EXPECT(!share_a_line(houki_malloc_near(members[i], NODE), members[i]));
        EXPECT(is_filled(members[i], 7, LINE));
    }
}

enum { SHARED = 512 };
static void *shared[SHARED];

/* Each block is filled with its size. */
static unsigned char *verified(unsigned char *block)
{
    EXPECT(!block || (is_filled(block, *block, *block) && malloc_usable_size(block) >= *block));
    return block;
}

static void *shuffle(void *seed)
{
    struct random random = {(uintptr_t)seed};
    unsigned char *held = NULL;
    for (int step = 0; step < 100000; step++) {
        size_t size = 1 + random_below(&random, 80);
        unsigned char *made;
        if (held && random_below(&random, 8) == 0) {
            size_t old_size = *held;
            made = realloc(held, size);
            EXPECT(is_filled(made, (int)old_size, size < old_size ? size : old_size));
        } else {
            made = houki_malloc_near(held, size);
            if (random_below(&random, 2)) free(verified(held));
        }
        memset(made, (int)size, size);
        held = verified(
            __atomic_exchange_n(&shared[random_below(&random, SHARED)], made, __ATOMIC_ACQ_REL));
    }
    return NULL;
}

CASE(threads_add_free_resize_and_lose_members, .needs_houki = true, .proof = PROOF_SOME_RECLAIMED,
     .uses_both_trackers = true)
{
    pthread_t threads[3];
    for (size_t i = 0; i < 3; i++) threads[i] = spawn(shuffle, (void *)i);
    for (size_t i = 0; i < 3; i++) join(threads[i]);
}

static void *volatile anchor;

static void *add_and_free_beside_anchor(void *unused)
{
    while (anchor) free(houki_malloc_near(anchor, NODE));
    return unused;
}

/* The slot after the block was last part of a longer one. */
CASE(a_size_never_covers_a_new_neighbour, ON_REQUEST, .skips_ignore_free = true)
{
    void *first = anchor = houki_malloc_near(NULL, NODE);
    pthread_t other = spawn(add_and_free_beside_anchor, NULL);
    for (int round = 0; round < 100000; round++) {
        free(houki_malloc_near(first, 3 * NODE));
        void *block = houki_malloc_near(first, NODE);
        for (int i = 0; i < 20; i++) EXPECT(malloc_usable_size(block) == NODE);
        free(block);
    }
    anchor = NULL;
    join(other);
}
