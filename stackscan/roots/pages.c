#include "stackscan/roots/pages.h"

#include "stackscan/linux/pagemap.h"
#include "stackscan/linux/system.h"

#include <sys/sysinfo.h>

enum { BATCH = 1024 };

/* Joins neighbouring pages into ranges, and clips them to what was asked for. */
struct walk {
    uintptr_t start, end;
    uintptr_t next; /* the first page not yet decided */
    uintptr_t run_start, run_end;
    page_visitor *visit;
    void *context;
};

static void flush(struct walk *walk)
{
    uintptr_t start = walk->run_start > walk->start ? walk->run_start : walk->start;
    uintptr_t end = walk->run_end < walk->end ? walk->run_end : walk->end;
    if (start < end) walk->visit(start, end, walk->context);
}

static void include(struct walk *walk, uintptr_t start, uintptr_t end)
{
    if (start != walk->run_end) {
        flush(walk);
        walk->run_start = start;
    }
    walk->run_end = end;
}

static size_t batch_of(const struct walk *walk, size_t most)
{
    size_t pages = (round_up(walk->end, MACHINE_PAGE) - walk->next) / MACHINE_PAGE;
    return pages < most ? pages : most;
}

/* Each step decides some pages, or returns false if its method does not work. */

static bool step_by_scan(struct pages *pages, struct walk *walk)
{
    struct pagemap_range ranges[64] = {0};
    struct pagemap_request request = {
        .size = sizeof request,
        .start = walk->next,
        .end = round_up(walk->end, MACHINE_PAGE),
        .ranges = (uintptr_t)ranges,
        .range_count = sizeof ranges / sizeof *ranges,
        .inverted = pages->excluded,
        .all_of = pages->excluded,
        .any_of = PAGEMAP_PRESENT | PAGEMAP_SWAPPED,
    };
    long found = system_call(SYS_ioctl, pages->pagemap, PAGEMAP_REQUEST, &request);
    if (found == -EINVAL && pages->excluded & PAGEMAP_GUARD) {
        pages->excluded &= ~PAGEMAP_GUARD;
        return true;
    }
    if (found < 0 || request.walk_end <= walk->next) return false;
    for (long i = 0; i < found; i++) include(walk, ranges[i].start, ranges[i].end);
    walk->next = request.walk_end;
    return true;
}

static bool step_by_entries(const struct pages *pages, struct walk *walk)
{
    enum { GUARD = 58, FILE_OR_SHARED = 61, SWAPPED = 62, PRESENT = 63 };
    uint64_t entries[BATCH] = {0};
    long got =
        system_call(SYS_pread64, pages->pagemap, entries, batch_of(walk, BATCH) * sizeof *entries,
                    walk->next / MACHINE_PAGE * sizeof *entries);
    for (long i = 0; i < got / (long)sizeof *entries; i++, walk->next += MACHINE_PAGE) {
        uint64_t exists = entries[i] >> PRESENT | entries[i] >> SWAPPED;
        if (exists & ~(entries[i] >> FILE_OR_SHARED | entries[i] >> GUARD) & 1)
            include(walk, walk->next, walk->next + MACHINE_PAGE);
    }
    return got >= (long)sizeof *entries;
}

static bool step_by_residence(struct walk *walk)
{
    unsigned char resident[8 * BATCH] = {0};
    size_t count = batch_of(walk, sizeof resident);
    if (system_call(SYS_mincore, walk->next, count * MACHINE_PAGE, resident)) return false;
    for (size_t i = 0; i < count; i++, walk->next += MACHINE_PAGE)
        if (resident[i] & 1) include(walk, walk->next, walk->next + MACHINE_PAGE);
    return true;
}

static bool system_has_swap(void)
{
    struct sysinfo info = {0};
    return system_call(SYS_sysinfo, &info) || info.totalswap;
}

/* Residence can be trusted where there is nowhere else for a written page to be. A shared file's
 * pages can always be elsewhere, but reading a whole database for every collection is no option. */
static enum pages_method method_for(const struct pages *pages, enum mapping_kind kind)
{
    if (kind == MAPPING_SHARED_FILE) return PAGES_BY_RESIDENCE;
    if (kind != MAPPING_SHARED_MEMORY && pages->method != PAGES_BY_RESIDENCE) return pages->method;
    return system_has_swap() ? PAGES_ALL : PAGES_BY_RESIDENCE;
}

static void each_written(struct pages *pages, enum mapping_kind kind, uintptr_t start,
                         uintptr_t end, page_visitor *visit, void *context)
{
    struct walk walk = {start, end, round_down(start, MACHINE_PAGE), 0, 0, visit, context};
    enum pages_method method = method_for(pages, kind);
    while (walk.next < end && method != PAGES_ALL) {
        if (method == PAGES_BY_RESIDENCE) {
            if (!step_by_residence(&walk)) method = PAGES_ALL;
        } else if (!(method == PAGES_BY_SCAN ? step_by_scan(pages, &walk)
                                             : step_by_entries(pages, &walk))) {
            pages->method++;
            method = method_for(pages, kind);
        }
    }
    if (walk.next < end) include(&walk, walk.next, end);
    flush(&walk);
}

/* Empty, and at the end, if there is none or the kernel cannot say. */
static struct pagemap_range first_guard_region(const struct pages *pages, uintptr_t start,
                                               uintptr_t end)
{
    struct pagemap_range found = {0};
    struct pagemap_request request = {
        .size = sizeof request,
        .start = round_down(start, MACHINE_PAGE),
        .end = round_up(end, MACHINE_PAGE),
        .ranges = (uintptr_t)&found,
        .range_count = 1,
        .all_of = PAGEMAP_GUARD,
    };
    bool can_ask = pages->method == PAGES_BY_SCAN && pages->excluded & PAGEMAP_GUARD;
    if (can_ask && system_call(SYS_ioctl, pages->pagemap, PAGEMAP_REQUEST, &request) > 0)
        return found;
    return (struct pagemap_range){end, end, 0};
}

/* Shared pages are chosen by residence. Those of a guard region count as resident, but fault. */
void pages_each_written(struct pages *pages, enum mapping_kind kind, uintptr_t start, uintptr_t end,
                        page_visitor *visit, void *context)
{
    bool is_shared = kind == MAPPING_SHARED_MEMORY || kind == MAPPING_SHARED_FILE;
    while (start < end) {
        struct pagemap_range guard = {end, end, 0};
        if (is_shared) guard = first_guard_region(pages, start, end);
        if (start < guard.start) each_written(pages, kind, start, guard.start, visit, context);
        start = guard.end;
    }
}

/* A process that is not dumpable, as after setuid, may not open its own pagemap. */
struct pages pages_open(void)
{
    int pagemap = system_open_to_read("/proc/thread-self/pagemap");
    return (struct pages){pagemap < 0 ? PAGES_BY_RESIDENCE : PAGES_BY_SCAN, pagemap,
                          PAGEMAP_FILE | PAGEMAP_ZERO_PAGE | PAGEMAP_GUARD};
}

void pages_close(struct pages *pages)
{
    if (pages->pagemap >= 0) system_close(pages->pagemap);
    pages->pagemap = -1;
}
