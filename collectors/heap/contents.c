#include "collectors/heap/contents.h"

#include "stackscan/linux/system.h"

#include <string.h>

static bool is_zero(const char *start, size_t size)
{
    return !*start && !memcmp(start, start + 1, size - 1);
}

/* Steps of the golden ratio spread the samples evenly, and in time with no stride of the program's.
 */
bool contents_look_filled(const char *block, size_t size)
{
    enum { SAMPLES = 8, MOST_EMPTY = 1, GOLDEN_STEP = 40503, WHOLE = 1 << 16 };
    size_t pages = size / 2 / MACHINE_PAGE, empty = 0;
    for (size_t i = 1; i <= SAMPLES && empty <= MOST_EMPTY; i++) {
        size_t page = pages * (i * GOLDEN_STEP % WHOLE) / WHOLE;
        empty += is_zero(block + page * MACHINE_PAGE, MACHINE_PAGE);
    }
    return empty <= MOST_EMPTY;
}

/* One call costs far less than a fault for each page. It fails harmlessly before Linux 5.14. */
static void populate(char *start, size_t size)
{
    enum { POPULATE_WRITE = 23, LEAST_WORTHWHILE = 8 * MACHINE_PAGE };
    if (size >= LEAST_WORTHWHILE && !system_is_confined)
        system_call(SYS_madvise, start, size, POPULATE_WRITE);
}

void contents_copy(char *target, const char *source, size_t size, bool is_target_zero)
{
    for (size_t start = 0, end; start < size; start = end + MACHINE_PAGE) {
        for (end = start; end < size;) {
            size_t length = size - end < MACHINE_PAGE ? size - end : MACHINE_PAGE;
            if (is_zero(source + end, length) && (is_target_zero || is_zero(target + end, length)))
                break;
            end += length;
        }
        if (is_target_zero) populate(target + start, end - start);
        memcpy(target + start, source + start, end - start);
    }
}
