#include "stackscan/roots/gaps.h"

#include "stackscan/linux/system.h"

#include <sys/mman.h>

enum { STRETCH = 64 * MACHINE_PAGE };

/* Fails with EFAULT where reading would raise a signal although the mapping allows it. Every kernel
 * that has guard regions has this advice too. */
static long try_reading(uintptr_t start, size_t size)
{
    enum { POPULATE_READ = 22 };
    return system_call(SYS_madvise, start, size, POPULATE_READ);
}

static bool has_hole(uintptr_t start, size_t size)
{
    return system_call(SYS_msync, start, size, MS_ASYNC) == -ENOMEM;
}

static bool is_in_readable_file(enum mapping_kind kind, uintptr_t page)
{
    if (kind == MAPPING_ANONYMOUS || kind == MAPPING_MAIN_STACK) return false;
    const struct mapping *mapping = mappings_find(page);
    return mapping && (mapping->protection & PROT_READ || mapping->is_opened);
}

/* If a file ends within a stretch, the last page is past its end. */
static bool may_have_gap(enum mapping_kind kind, uintptr_t start, uintptr_t end)
{
    long error = try_reading(start, end - start);
    if (!error || error == -EFAULT) return error;
    uintptr_t last = end - MACHINE_PAGE;
    return has_hole(start, end - start) ||
           (is_in_readable_file(kind, last) && !system_can_read((void *)last));
}

static bool is_gap(enum mapping_kind kind, uintptr_t page)
{
    return !system_can_read((void *)page) && may_have_gap(kind, page, page + MACHINE_PAGE);
}

void gaps_each_between(enum mapping_kind kind, uintptr_t start, uintptr_t end, page_visitor *visit,
                       void *context)
{
    uintptr_t top = round_up(end, MACHINE_PAGE);
    for (uintptr_t low = round_down(start, MACHINE_PAGE); low < top; low += STRETCH) {
        uintptr_t high = top - low > STRETCH ? low + STRETCH : top;
        if (!may_have_gap(kind, low, high)) continue;
        for (uintptr_t page = low; page < high; page += MACHINE_PAGE) {
            if (!is_gap(kind, page)) continue;
            if (start < page) visit(start, page, context);
            start = page + MACHINE_PAGE;
        }
    }
    if (start < end) visit(start, end, context);
}
