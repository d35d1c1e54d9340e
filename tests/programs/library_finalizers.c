/* houki_on_unreachable. */
#include "stackscan/x86_64/machine.h"
#include "tests/programs/kit/library.h"

#include <stdatomic.h>
#include <sys/syscall.h>

enum { BLOCKS = 1000 };

struct owner {
    struct owner *peer;
    void *canary;
    size_t number;
};

static _Atomic unsigned char calls[4 * BLOCKS];
static _Atomic size_t finalized;
static struct owner *volatile held[BLOCKS];

static void finalize(void *block, void *context)
{
    const struct owner *owner = block;
    EXPECT(is_intact(owner->canary) && (!context || is_intact(context)));
    EXPECT(!owner->peer || is_intact(owner->peer->canary));
    EXPECT(calls[owner->number]++ == 0);
    finalized++;
}

static struct owner *adopt(struct owner *owner, size_t number)
{
    *owner = (struct owner){.canary = canary(), .number = number};
    houki_on_unreachable(owner, finalize, canary());
    return owner;
}

static struct owner *make_owner(size_t number)
{
    return adopt(malloc(sizeof(struct owner)), number);
}

static NOINLINE void *lose_owners(void *first)
{
    for (size_t i = 0; i < BLOCKS; i++) make_owner((size_t)first + i);
    return NULL;
}

static void collect(void)
{
    scrub();
    houki_collect();
}

CASE(each_runs_once, .needs_houki = true)
{
    lose_owners(NULL);
    collect();
    EXPECT(is_nearly(finalized, BLOCKS));
    churn();
    collect();
    EXPECT(is_nearly(finalized, BLOCKS));
}

/* The churn would overwrite whatever a block that waits had failed to keep. */
CASE(automatic_collections_leave_them_waiting, .needs_houki = true, .uses_both_trackers = true)
{
    ballast();
    lose_owners(NULL);
    churn_mb(3 * CHURN_MB);
    EXPECT(finalized == 0);
    houki_run_finalizers();
    EXPECT(is_nearly(finalized, BLOCKS));
}

CASE(a_live_block_keeps_its_context_and_is_left_alone, .needs_houki = true)
{
    for (size_t i = 0; i < BLOCKS; i++) held[i] = make_owner(i);
    churn();
    collect();
    EXPECT(finalized == 0);
    for (size_t i = 0; i < BLOCKS; i++) held[i] = NULL;
    collect();
    EXPECT(is_nearly(finalized, BLOCKS));
}

static NOINLINE void lose_cycles(void)
{
    for (size_t i = 0; i < BLOCKS; i += 2) {
        struct owner *one = make_owner(i), *other = make_owner(i + 1);
        one->peer = other;
        other->peer = one;
    }
}

CASE(cycles_are_finalized, ON_REQUEST)
{
    lose_cycles();
    collect();
    EXPECT(is_nearly(finalized, BLOCKS));
}

static void count(void *block, void *context)
{
    EXPECT(block == context);
    finalized++;
}

CASE(a_block_may_be_its_own_context, ON_REQUEST)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        void *block = malloc(24);
        houki_on_unreachable(block, count, block);
    }
    collect();
    EXPECT(is_nearly(finalized, BLOCKS));
}

static void *free_all(void *owners)
{
    for (size_t i = 0; i < BLOCKS; i++) free(((struct owner **)owners)[i]);
    return memset(owners, 0, BLOCKS * sizeof(void *));
}

CASE(free_cancels_it, .needs_houki = true)
{
    static struct owner *owners[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) owners[i] = make_owner(i);
    free_all(owners);
    for (size_t i = 0; i < BLOCKS; i++) owners[i] = make_owner(i);
    join(spawn(free_all, owners));
    for (size_t i = 0; i < BLOCKS; i++) owners[i] = adopt(malloc(200 * 1024), i);
    free_all(owners);
    for (size_t i = 0; i < BLOCKS; i++) houki_on_unreachable(make_owner(i), NULL, NULL);
    churn();
    collect();
    EXPECT(finalized == 0);
}

CASE(realloc_carries_it_along, .needs_houki = true)
{
    static const size_t sizes[] = {sizeof(struct owner), 100, 5000, 200000};
    for (size_t i = 0; i < MANY; i++)
        held[i] = realloc(realloc(make_owner(i), sizes[i % 4]), sizes[i / 4 % 4]);
    churn();
    collect();
    EXPECT(finalized == 0);
    for (size_t i = 0; i < MANY; i++) held[i] = NULL;
    collect();
    EXPECT(is_nearly(finalized, MANY));
}

static NOINLINE void lose_shrunk_blocks(size_t size, size_t place, size_t new_size)
{
    for (size_t i = 0; i < MANY; i++) {
        char *block = malloc(size);
        adopt((struct owner *)(block + place), i);
        EXPECT(realloc(block, new_size));
    }
}

CASE(realloc_cancels_it_only_with_its_place, ON_REQUEST)
{
    lose_shrunk_blocks(4000, 2000, 100);
    lose_shrunk_blocks(400000, 300000, 200000);
    collect();
    EXPECT(finalized == 0);
    lose_shrunk_blocks(4000, 64, 100);
    collect();
    EXPECT(is_nearly(finalized, MANY));
}

static void finalize_busily(void *block, void *context)
{
    if (finalized % 100 == 0) houki_collect();
    if (finalized % 250 == 0) churn_mb(4);
    finalize(block, context);
    free(block);
}

CASE(it_may_allocate_collect_and_free, ON_REQUEST)
{
    for (size_t i = 0; i < BLOCKS; i++) houki_on_unreachable(make_owner(i), finalize_busily, NULL);
    collect();
    EXPECT(is_nearly(finalized, BLOCKS));
}

static void revive(void *block, void *context)
{
    finalize(block, context);
    held[((struct owner *)block)->number] = block;
}

CASE(it_may_revive_its_block, .needs_houki = true)
{
    for (size_t i = 0; i < BLOCKS; i++) houki_on_unreachable(make_owner(i), revive, NULL);
    collect();
    churn();
    collect();
    EXPECT(is_nearly(finalized, BLOCKS));
    for (size_t i = 0; i < BLOCKS; i++)
        EXPECT(!held[i] || (held[i]->number == i && is_intact(held[i]->canary)));
}

CASE(every_kind_of_block_can_have_one, ON_REQUEST)
{
    const struct owner *last = NULL;
    for (size_t i = 0; i < BLOCKS; i++) last = adopt(houki_malloc_near(last, sizeof *last), i);
    for (size_t i = 0; i < BLOCKS; i++) {
        char *text = houki_malloc_pointer_free(1 + i);
        houki_on_unreachable(text + i / 2, count, text + i / 2);
    }
    collect();
    EXPECT(is_nearly(finalized, 2 * BLOCKS));
}

static void *lose_and_finalize(void *first)
{
    lose_owners(first);
    for (int i = 0; i < 8; i++) {
        churn_mb(2);
        houki_run_finalizers();
    }
    return NULL;
}

CASE(threads_share_them_out, .needs_houki = true)
{
    pthread_t threads[4];
    for (size_t i = 0; i < 4; i++) threads[i] = spawn(lose_and_finalize, (void *)(i * BLOCKS));
    for (size_t i = 0; i < 4; i++) join(threads[i]);
    collect();
    EXPECT(is_nearly(finalized, 4 * BLOCKS));
}

static void collect_again(void *block, void *context)
{
    volatile char room[4096];
    room[0] = 1;
    count(block, context);
    houki_run_finalizers();
    EXPECT(room[0]);
}

CASE(nested_runs_do_not_fill_the_stack, ON_REQUEST)
{
    for (size_t i = 0; i < 10 * BLOCKS; i++) {
        void *block = malloc(24);
        houki_on_unreachable(block, collect_again, block);
    }
    collect();
    EXPECT(is_nearly(finalized, 10 * BLOCKS));
}

static void must_not_run(void *block, void *context)
{
    EXPECT(!block && !context);
}

CASE(a_chain_of_contexts_is_kept_and_delays_no_others, ON_REQUEST)
{
    for (size_t i = 0; i < MANY; i++) {
        struct owner *link = malloc(sizeof *link);
        houki_on_unreachable(link, must_not_run, held[0]);
        held[0] = link;
    }
    a_block_may_be_its_own_context();
}

static volatile uintptr_t weak_table[MANY];

static void forget(void *block, void *index)
{
    EXPECT(weak_table[(size_t)index] == ~(uintptr_t)block);
    weak_table[(size_t)index] = 0;
}

/* A cycle may begin while the old block is unreachable, and end when a live one has its address. */
CASE(a_new_block_is_not_finalized_for_an_old_one, .needs_houki = true, OFTEN_STOPPED)
{
    for (int round = 0; round < CHURN_MB; round++) {
        for (size_t i = 0; i < MANY; i++) {
            void *block = malloc(40);
            houki_on_unreachable(block, forget, (void *)i);
            weak_table[i] = ~(uintptr_t)block;
        }
        for (int i = 0; i < 300; i++) EXPECT(malloc(1000));
        for (size_t i = 0; i < MANY; i++) free(weak_table[i] ? (void *)~weak_table[i] : NULL);
        for (size_t i = 0; i < MANY; i++)
            houki_on_unreachable(held[i] = malloc(40), must_not_run, NULL);
        churn_mb(1);
        houki_run_finalizers();
        for (size_t i = 0; i < MANY; i++) free(held[i]);
    }
}

static NOINLINE void hold_in(void *volatile *slots)
{
    for (size_t i = 0; i < MANY; i++)
        houki_on_unreachable(slots[i] = malloc(MANY), must_not_run, NULL);
}

/* A mapping made without libc takes its page out of the uffd tracker's hands. */
CASE(none_is_judged_after_tracking_has_failed, .needs_houki = true, .skips_ignore_free = true)
{
    held[0] = valloc(MB / 4);
    held[1] = calloc(1, MB / 4);
    churn_mb(CHURN_MB / 2);
    EXPECT(machine_system_call(SYS_mmap, (long)held[0], PAGE, PROT_READ | PROT_WRITE,
                               MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == (long)held[0]);
    hold_in((void **)held[1] + 5000);
    scrub();
    churn_mb(CHURN_MB / 2);
    houki_run_finalizers();
}
