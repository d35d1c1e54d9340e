/* What the marker and the digests read of blocks that are only partly written. */
#include "collectors/cycle/allocation.h"
#include "collectors/heap/digest.h"
#include "collectors/heap/heap.h"
#include "collectors/heap/sweep.h"
#include "collectors/mark/marker.h"
#include "stackscan/linux/system.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <sys/mman.h>

enum { BLOCKS = 200 };

static char *allocate(size_t size)
{
    return allocation_take(request_for(ALLOCATOR_malloc, size, USE_PLAIN));
}

/* A page that was only read counts too. */
static size_t mapped_bytes(const char *block)
{
    uintptr_t start = (uintptr_t)block, end = start + span_containing(block)->slot_size;
    size_t bytes = 0;
    for (uintptr_t at = start, stop; at < end; at = stop) {
        unsigned char is_resident = 0;
        stop = round_down(at, MACHINE_PAGE) + MACHINE_PAGE;
        mincore((void *)(stop - MACHINE_PAGE), MACHINE_PAGE, &is_resident);
        bytes += is_resident & 1 ? (stop < end ? stop : end) - at : 0;
    }
    return bytes;
}

/* Each round writes to more pages, so that an answer kept from the last would lose blocks. */
START_TEST(written_pages_are_read_and_no_others)
{
    static struct marker marker = {.stack.limit = 1 << 30};
    static char *blocks[BLOCKS];
    struct random random = {_i};
    heap_start();
    heap.has_odd_pointers = true;
    for (int i = 0; i < BLOCKS; i++)
        blocks[i] = allocate(LEAST_SPARSE_SLOT + random_size(&random, 22));
    struct pages pages = pages_open();
    if (_i % 3 > (int)pages.method) pages.method = _i % 3;
    ck_assert(marker_prepare(&marker));

    for (size_t round = 1; round <= 3; round++) {
        size_t slots = 0, mapped = 0;
        for (int i = 0; i < BLOCKS; i++) {
            size_t word = random_below(&random, allocation_usable_size(blocks[i]) / 8 / 3) * 3;
            ((char **)blocks[i])[word + round - 1] = allocate(1);
            slots += span_containing(blocks[i])->slot_size;
        }
        for (int i = 0; i < BLOCKS; i++) mapped += mapped_bytes(blocks[i]);
        sweep_start_marks_afresh((struct heap_locked){0});
        marker_begin(&marker, &pages);
        marker_scan(&marker, (uintptr_t *)blocks, (uintptr_t *)blocks + BLOCKS);
        marker_drain(&marker);
        ck_assert_uint_eq(marker.marked_bytes, slots + round * BLOCKS * GRANULE);
        ck_assert_uint_eq(marker.untouched_bytes, slots - mapped);
        for (int i = 0; i < BLOCKS; i++) slot_digest(slot_containing(blocks[i]), &pages);
        for (int i = 0; i < BLOCKS; i++) mapped -= mapped_bytes(blocks[i]);
        ck_assert_uint_eq(mapped, 0);
    }
}
END_TEST

/* Beside the program, the roots are queued before the tracker sees any write. */
START_TEST(a_kept_block_may_be_written_until_it_is_scanned)
{
    static struct marker marker = {.stack.limit = 1 << 30};
    heap_start();
    char **block = (char **)allocate(1 << 20), *late = allocate(1);
    struct pages pages = pages_open();
    ck_assert(marker_prepare(&marker));
    marker_begin(&marker, &pages);
    marker.company = MARKER_WITH_THE_PROGRAM;
    marker_keep_span(&marker, span_containing(block));
    block[50000] = late;
    marker_drain(&marker);
    ck_assert(slot_is_marked(slot_containing(late)));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("written");
    TCase *all = suite_add_case(suite, "written");
    tcase_add_loop_test(all, written_pages_are_read_and_no_others, 0, 6);
    tcase_add_test(all, a_kept_block_may_be_written_until_it_is_scanned);
    return suite;
}
