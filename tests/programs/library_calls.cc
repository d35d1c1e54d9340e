// The rest of houki.h, from C++.
#include "tests/programs/kit/library.h"

static size_t finalized;

static void count(void *, void *)
{
    finalized++;
}

static NOINLINE void fill(void *volatile *slots)
{
    for (int i = 0; i < MANY; i++) houki_on_unreachable(slots[i] = canary(), count, nullptr);
}

static void collect()
{
    scrub();
    houki_collect();
}

CASE(a_pointer_free_block_keeps_nothing, .proof = PROOF_NONE, .needs_houki = true)
{
    static const size_t sizes[] = {MANY * sizeof(void *), 20000, MB};
    static void *volatile blocks[6];
    for (int i = 0; i < 6; i++) {
        blocks[i] = houki_malloc_pointer_free(i < 3 ? sizes[i] : 8);
        if (i >= 3) blocks[i] = realloc(blocks[i], sizes[i - 3]);
        fill(static_cast<void **>(blocks[i]));
        collect();
        EXPECT(is_nearly(finalized, (size_t)(i + 1) * MANY));
    }
}

CASE(a_pointer_free_block_is_kept_and_reclaimed, .needs_houki = true)
{
    static void *volatile blocks[MANY];
    for (auto &block : blocks)
        block = memset(houki_malloc_pointer_free(CANARY_SIZE), CANARY_BYTE, CANARY_SIZE);
    for (size_t i = 0; i < CHURN_MB * MB / CANARY_SIZE; i++)
        memset(houki_malloc_pointer_free(CANARY_SIZE), 0, CANARY_SIZE);
    for (void *block : blocks) EXPECT(is_filled(block, CANARY_BYTE, CANARY_SIZE));
}

CASE(added_roots_count_until_they_are_removed, .proof = PROOF_NONE, .needs_houki = true)
{
    const size_t size = MANY * sizeof(void *);
    static void *volatile range;
    range = houki_malloc_pointer_free(size);
    houki_add_roots(range, size);
    fill(static_cast<void **>(range));
    collect();
    EXPECT(finalized == 0);
    houki_remove_roots(range, size);
    collect();
    EXPECT(is_nearly(finalized, MANY));
}

CASE(an_ignored_block_keeps_what_it_points_to, .needs_houki = true)
{
    for (int i = 0; i < MANY; i++) {
        auto *slots = new void *[MANY];
        fill(slots);
        houki_ignore(slots + i);
    }
    churn();
    collect();
    EXPECT(finalized == 0);
}

CASE(disabling_nests, .needs_houki = true)
{
    churn_mb(2);
    houki_disable();
    houki_disable();
    uint64_t before = statistics_now().collections;
    houki_enable();
    churn();
    houki_collect();
    EXPECT(statistics_now().collections == before);
    houki_enable();
    churn();
    EXPECT(statistics_now().collections > before);
}

CASE(statistics_follow_the_heap, .needs_houki = true)
{
    static void *volatile kept;
    kept = malloc(8 * MB);
    churn();
    houki_collect();
    houki_statistics all = statistics_now();
    EXPECT(kept && all.is_collecting && all.collections > 1 && !all.skipped_collections);
    EXPECT(all.marked_bytes >= 8 * MB && all.reclaimed_bytes >= CHURN_MB * MB / 2);
    EXPECT(all.heap_bytes >= 8 * MB && all.peak_heap_bytes >= all.heap_bytes);
    EXPECT(all.max_pause_ms > 0 && all.total_pause_ms >= all.max_pause_ms);

    // As a program built with a shorter structure, and then a longer one, would ask.
    houki_statistics two[2];
    memset(two, 1, sizeof two);
    houki_read_statistics(two, sizeof all.collections);
    EXPECT(two->collections >= all.collections && is_filled(&two->skipped_collections, 1, 8));
    houki_read_statistics(two, sizeof two);
    EXPECT(is_filled(&two[1], 0, sizeof all));
    EXPECT(houki_report() == -1);
}
