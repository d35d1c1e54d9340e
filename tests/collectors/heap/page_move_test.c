/* Moves add only so many mappings, however many there are. */
#include "collectors/heap/page_move.h"
#include "collectors/heap/space.h"
#include "tests/support/string_tools.h"
#include "tests/support/suite.h"

enum { CHUNK = CHUNK_UNITS * UNIT, MOVES = 4000, MOST_ADDED = 4200 };

static int mapping_count(void)
{
    return string_count(string_from_file("/proc/self/maps"), "\n");
}

/* Each has a chunk on either side that takes part in no move. */
static char *place(size_t index)
{
    return heap.base + (2 * index + 1) * CHUNK;
}

static bool move(size_t to, size_t from)
{
    *place(from) = 1;
    struct heap_locked locked = central_lock();
    bool has_moved = page_move(locked, place(to), place(from), CHUNK);
    central_unlock(locked);
    ck_assert(*place(to) == has_moved && *place(from) == !has_moved);
    return has_moved;
}

START_TEST(moves_are_refused_before_mappings_run_out)
{
    ck_assert(space_grow((2 * MOVES + 3) * CHUNK_UNITS));
    int before = mapping_count(), moves = 0;
    for (size_t i = 1; i <= MOVES; i++) moves += move(i, 0);
    ck_assert_int_gt(moves, MOVES / 4);
    ck_assert_int_lt(mapping_count() - before, MOST_ADDED);
    ck_assert_msg(move(0, 1), "a move that adds no seam was refused");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("page_move");
    tcase_add_test(suite_add_case(suite, "seams"), moves_are_refused_before_mappings_run_out);
    return suite;
}
