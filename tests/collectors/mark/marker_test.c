/* Marking and sweeping from chosen roots, against a model of what is reachable. */
#include "collectors/cycle/allocation.h"
#include "collectors/heap/heap.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/thread_cache.h"
#include "collectors/heap/verify.h"
#include "collectors/mark/marker.h"

#include "collectors/mark/parallel.h"
#include "stackscan/x86_64/machine.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <signal.h>
#include <stdio.h>

enum { NODES = 20000, EDGES = 3, NONE = -1 };

static struct node {
    char *block;
    size_t size;
    int edges[EDGES];
    bool is_reachable;
} nodes[NODES];

static const struct heap_locked alone;

static char *allocate(size_t size)
{
    char *block = allocation_take(request_for(ALLOCATOR_malloc, size, USE_ZEROED));
    ck_assert_ptr_nonnull(block);
    return block;
}

/* Edges point anywhere from a block's start to just past its end. */
static void build_graph(struct random *random, int edge_percent)
{
    for (struct node *node = nodes; node < nodes + NODES; node++) {
        node->size = 8 * EDGES + random_size(random, (node - nodes) % 1000 ? 8 : 20);
        node->block = allocate(node->size);
    }
    for (struct node *node = nodes; node < nodes + NODES; node++) {
        for (int i = 0; i < EDGES; i++) {
            bool exists = (int)random_below(random, 100) < edge_percent;
            node->edges[i] = exists ? (int)random_below(random, NODES) : NONE;
            if (!exists) continue;
            const struct node *target = &nodes[node->edges[i]];
            size_t word = (node->size / 8 - 1) * i / (EDGES - 1);
            ((char **)node->block)[word] = target->block + random_below(random, target->size + 1);
        }
    }
}

static size_t find_reachable(int root_count)
{
    static int queue[NODES];
    size_t count = 0, bytes = 0;
    for (int i = 0; i < root_count; i++) nodes[queue[count++] = i].is_reachable = true;
    for (size_t next = 0; next < count; next++) {
        const struct node *node = &nodes[queue[next]];
        bytes += allocation_usable_size(node->block) + 1;
        for (int i = 0; i < EDGES; i++)
            if (node->edges[i] != NONE && !nodes[node->edges[i]].is_reachable)
                nodes[queue[count++] = node->edges[i]].is_reachable = true;
    }
    return bytes;
}

static enum parallel_result marking;

static void mark_from(struct marker *marker, int root_count)
{
    static uintptr_t roots[NODES];
    for (int i = 0; i < root_count; i++) roots[i] = (uintptr_t)nodes[i].block;
    struct pages pages = pages_open();
    ck_assert(marker_prepare(marker));
    sweep_start_marks_afresh(alone);
    marker_begin(marker, &pages);
    marker_scan(marker, roots, roots + root_count);
    marking = parallel_drain(marker);
    marker_end(marker);
}

enum sweep { EAGER, SELECTIVE, LAZY, SWEEPS };

START_TEST(exactly_the_reachable_blocks_survive)
{
    static struct marker marker = {.stack.limit = 1 << 30};
    struct random random = {_i};
    heap_start();
    heap.has_odd_pointers = _i >= 2 * SWEEPS;
    build_graph(&random, _i / SWEEPS % 2 ? 25 : 60);
    size_t live_bytes = find_reachable(20), allocated = heap_usage().allocated_bytes;
    mark_from(&marker, 20);
    ck_assert_uint_eq(marker.marked_bytes, live_bytes);
    verify_marks(alone);

    sweep_begin(alone);
    if (_i % SWEEPS == EAGER) sweep_all(alone);
    if (_i % SWEEPS == SELECTIVE) sweep_selectively(alone);
    if (_i % SWEEPS == LAZY) { /* frees and allocations come before the sweep has got there */
        live_bytes -= allocation_usable_size(nodes[0].block) + 1;
        allocated -= allocation_usable_size(nodes[0].block) + 1;
        ck_assert_int_eq(allocation_free(nodes[0].block), BLOCK_ALLOCATED);
        nodes[0].is_reachable = false;
        for (int i = 1; i < 100; i++)
            ck_assert_int_eq(allocation_free(allocate(i * 9)), BLOCK_ALLOCATED);
        sweep_finish();
        cache_table_merge_remote_frees(alone);
    }
    verify_heap(alone);
    ck_assert_uint_eq(central.reclaimed_bytes, allocated - live_bytes);
    int wrong = 0;
    for (const struct node *node = nodes; node < nodes + NODES; node++)
        wrong += (allocation_state(node->block) == BLOCK_ALLOCATED) != node->is_reachable;
    ck_assert_int_eq(wrong, 0);
}
END_TEST

START_TEST(a_stack_that_cannot_grow_loses_nothing)
{
    static struct marker marker = {.stack.limit = 64 << 10};
    struct random random = {9};
    heap_start();
    build_graph(&random, 100);
    parallel_forced_threads = 1;
    mark_from(&marker, 4000);
    ck_assert_uint_eq(marker.stack.size, 64 << 10);
    ck_assert_uint_eq(marker.marked_bytes, find_reachable(4000));
}
END_TEST

/* Enough roots for waves, which are then gathered and sorted across many calls. */
START_TEST(work_in_small_pieces_marks_the_same)
{
    enum { ROOTS = 6000 };
    static struct marker marker = {.stack.limit = 1 << 30};
    static uintptr_t roots[ROOTS];
    struct random random = {_i};
    heap_start();
    build_graph(&random, 60);
    for (int i = 0; i < ROOTS; i++) roots[i] = (uintptr_t)nodes[i].block;
    ck_assert(marker_prepare(&marker));
    sweep_start_marks_afresh(alone);
    marker_begin(&marker, NULL);
    marker.expects_marked = _i % 2;
    marker_scan(&marker, roots, roots + ROOTS);
    int pieces_of_waves = 0;
    while (!marker_work(&marker, random_size(&random, 12)))
        pieces_of_waves += marker.wave.unsorted > 0;
    ck_assert_int_gt(pieces_of_waves, 10);
    ck_assert_uint_eq(marker.marked_bytes, find_reachable(ROOTS));
    verify_marks(alone);
}
END_TEST

START_TEST(several_markers_mark_each_block_once)
{
    static struct marker marker = {.stack.limit = 1 << 30};
    struct random random = {_i};
    heap_start();
    build_graph(&random, 70);
    parallel_forced_threads = 2 + _i;
    mark_from(&marker, 20);
    ck_assert_int_eq(marking, MARKED_IN_PARALLEL);
    ck_assert_uint_eq(marker.marked_bytes, find_reachable(20));
    verify_marks(alone);
}
END_TEST

START_TEST(a_freed_slot_passes_on_no_age)
{
    heap_start();
    char *old = allocate(100), *neighbour = allocate(100);
    slot_word(slot_containing(old))->marked =
        slot_bit(slot_containing(old)) | slot_bit(slot_containing(neighbour));
    heap.mark_meaning = MARKS_ARE_AGES;
    sweep_begin(alone);
    sweep_all(alone);
    ck_assert_ptr_nonnull(allocate(100));
    ck_assert(!thread_heap.cache->fast_token && allocation_free(old) == BLOCK_ALLOCATED);
    ck_assert_ptr_eq(allocate(100), old);
    ck_assert(!slot_is_marked(slot_containing(old)) && slot_is_marked(slot_containing(neighbour)));
}
END_TEST

START_TEST(the_verifier_sees_damage)
{
    heap_start();
    char *block = allocate(100), *other = allocate(100);
    struct slot slot = slot_containing(block);
    verify_heap(alone);
    ck_assert(freopen("/dev/null", "w", stderr));
    if (_i == 0) slot.span->bits[span_word_count(slot.span) - 1].free |= UINT64_C(1) << 63;
    if (_i == 1) span_set_place(slot.span, SPAN_POOLED);
    if (_i == 2) central_count(GRANULE);
    if (_i < 3) verify_heap(alone);
    if (_i < 3) return;

    *(char **)block = other;
    slot_word(slot)->marked |= slot_bit(slot);
    heap.has_survivor[span_first_unit(slot.span)] = true;
    verify_marks(alone);
}
END_TEST

START_TEST(a_broken_invariant_ends_the_verified_build)
{
    static struct marker marker = {.stack.limit = 1 << 30};
    heap_start();
    struct slot slot = slot_containing(allocate(100));
    marker_keep_slots(&marker, slot.span, 0, slot_bit(slot));
    ck_assert(freopen("/dev/null", "w", stderr));
    marker_keep_slots(&marker, slot.span, 0, slot_bit(slot));
}
END_TEST

START_TEST(the_vector_filters_agree_with_the_scalar_one)
{
    enum { MOST = 100 };
    struct random random = {6};
    for (int round = 0; round < 5000; round++) {
        uintptr_t base = random_next(&random) >> 17, extent = random_size(&random, 40);
        uintptr_t edges[] = {base - 1, base, base + extent - 1, base + extent, 0, base | 1UL << 63};
        uintptr_t words[MOST], expected[MOST], found[MOST];
        size_t count = random_below(&random, MOST), wanted = 0;
        for (size_t i = 0; i < count; i++) {
            size_t pick = random_below(&random, 20);
            words[i] = pick < COUNT_OF(edges) ? edges[pick] : random_next(&random) | 1UL << 62;
            wanted += pick == 1 || pick == 2;
        }
        ck_assert_uint_eq(filter_scalar(words, count, base, extent, expected), wanted);
        word_filter *filters[] = {filter_choose(),
                                  machine_has_avx2() ? filter_avx2 : filter_scalar};
        for (int i = 0; i < COUNT_OF(filters); i++) {
            for (size_t j = 0; j < MOST; j++) found[j] = 1;
            ck_assert_uint_eq(filters[i](words, count, base, extent, found), wanted);
            ck_assert_mem_eq(found, expected, wanted * sizeof *found);
            ck_assert_uint_eq(found[count], 1);
        }
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("marker");
    TCase *all = suite_add_case(suite, "marker");
    tcase_add_loop_test(all, exactly_the_reachable_blocks_survive, 0, 4 * SWEEPS);
    tcase_add_loop_test(all, work_in_small_pieces_marks_the_same, 0, 4);
    tcase_add_test(all, a_stack_that_cannot_grow_loses_nothing);
    tcase_add_loop_test_raise_signal(all, the_verifier_sees_damage, SIGABRT, 0, 4);
    tcase_add_test_raise_signal(all, a_broken_invariant_ends_the_verified_build, SIGABRT);
    tcase_add_test(all, the_vector_filters_agree_with_the_scalar_one);
    tcase_add_loop_test(all, several_markers_mark_each_block_once, 0, 4);
    tcase_add_test(all, a_freed_slot_passes_on_no_age);
    return suite;
}
