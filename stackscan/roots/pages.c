#include "stackscan/roots/pages.h"

#include "stackscan/linux/pagemap.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/gaps.h"

#include <sys/mman.h>
#include <sys/sysinfo.h>

enum { BATCH = 1024 };

/* Joins neighbouring pages into ranges, and clips them to what was asked for. */
struct walk {
    uintptr_t start, end;
    uintptr_t next; /* the first page not yet decided */
    uintptr_t run_start, run_end;
    page_visitor *visit;
    void *context;
    enum mapping_kind kind;
    bool may_include_gaps;
};

static void flush(struct walk *walk)
{
    uintptr_t start = walk->run_start > walk->start ? walk->run_start : walk->start;
    uintptr_t end = walk->run_end < walk->end ? walk->run_end : walk->end;
    if (start >= end) return;
    if (walk->may_include_gaps)
        gaps_each_between(walk->kind, start, end, walk->visit, walk->context);
    else
        walk->visit(start, end, walk->context);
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

static bool step(struct pages *pages, enum pages_method method, struct walk *walk)
{
    return method == PAGES_BY_SCAN      ? step_by_scan(pages, walk)
           : method == PAGES_BY_ENTRIES ? step_by_entries(pages, walk)
                                        : step_by_residence(walk);
}

/* Whether a method answers for the page at `address`, and as expected. */
static bool is_right_about(struct pages *pages, enum pages_method method, uintptr_t address,
                           bool is_written)
{
    uintptr_t page = round_down(address, MACHINE_PAGE);
    struct walk walk = {.start = page, .end = page + MACHINE_PAGE, .next = page};
    while (walk.next < walk.end)
        if (!step(pages, method, &walk)) return false;
    return (walk.run_end != 0) == is_written;
}

/* A method must find this very stack, or it would lose roots. It must also leave out a page that
 * was never touched, or it tells nothing: gVisor calls every page resident. A success is
 * remembered, but a failure may have been for want of memory. */
static bool is_sound(struct pages *pages, enum pages_method method)
{
    static _Atomic bool is_proven[PAGES_ALL];
    if (is_proven[method]) return true;
    if (!is_right_about(pages, method, (uintptr_t)__builtin_frame_address(0), true)) return false;
    long fresh =
        system_call(SYS_mmap, NULL, MACHINE_PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    if (system_failed(fresh)) return true;
    is_proven[method] = is_right_about(pages, method, fresh, false);
    system_call(SYS_munmap, fresh, MACHINE_PAGE);
    return is_proven[method];
}

static void settle_on_sound_method(struct pages *pages)
{
    while (pages->method != PAGES_ALL && !is_sound(pages, pages->method)) pages->method++;
}

static bool system_has_swap(void)
{
    struct sysinfo info = {0};
    return system_call(SYS_sysinfo, &info) || !info.totalram || info.totalswap;
}

static bool is_shared(enum mapping_kind kind)
{
    return kind == MAPPING_SHARED_MEMORY || kind == MAPPING_SHARED_FILE;
}

/* Residence can be trusted where there is nowhere else for a written page to be. A shared file's
 * pages can always be elsewhere, but reading a whole database for every collection is no option. */
static enum pages_method method_for(struct pages *pages, enum mapping_kind kind)
{
    if (!is_shared(kind) && pages->method != PAGES_BY_RESIDENCE) return pages->method;
    if (kind != MAPPING_SHARED_FILE && system_has_swap()) return PAGES_ALL;
    return is_sound(pages, PAGES_BY_RESIDENCE) ? PAGES_BY_RESIDENCE : PAGES_ALL;
}

bool pages_are_all_visited(struct pages *pages, enum mapping_kind kind)
{
    return method_for(pages, kind) == PAGES_ALL;
}

static bool can_find_guards(const struct pages *pages)
{
    return pages->method == PAGES_BY_SCAN && pages->excluded & PAGEMAP_GUARD;
}

static void each_written(struct pages *pages, enum mapping_kind kind, uintptr_t start,
                         uintptr_t end, page_visitor *visit, void *context)
{
    struct walk walk = {start, end,  round_down(start, MACHINE_PAGE), 0, 0, visit, context,
                        kind,  false};
    bool has_file = kind != MAPPING_ANONYMOUS && kind != MAPPING_MAIN_STACK;
    enum pages_method method = method_for(pages, kind);
    while (walk.next < end && method != PAGES_ALL) {
        /* A file's page can be resident behind a guard. */
        walk.may_include_gaps = method == PAGES_BY_RESIDENCE && has_file && !can_find_guards(pages);
        if (step(pages, method, &walk)) continue;
        if (method == PAGES_BY_RESIDENCE) break;
        pages->method++;
        settle_on_sound_method(pages);
        method = method_for(pages, kind);
    }
    if (walk.next < end) {
        walk.may_include_gaps = true;
        include(&walk, walk.next, end);
    }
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
    if (can_find_guards(pages) &&
        system_call(SYS_ioctl, pages->pagemap, PAGEMAP_REQUEST, &request) > 0)
        return found;
    return (struct pagemap_range){end, end, 0};
}

/* Shared pages are chosen by residence. Those of a guard region count as resident, but fault. */
void pages_each_written(struct pages *pages, enum mapping_kind kind, uintptr_t start, uintptr_t end,
                        page_visitor *visit, void *context)
{
    while (start < end) {
        struct pagemap_range guard = {end, end, 0};
        if (is_shared(kind)) guard = first_guard_region(pages, start, end);
        if (start < guard.start) each_written(pages, kind, start, guard.start, visit, context);
        start = guard.end;
    }
}

/* A process that is not dumpable, as after setuid, may not open its own pagemap. */
struct pages pages_open(void)
{
    int pagemap = system_open_to_read("/proc/thread-self/pagemap");
    struct pages pages = {pagemap < 0 ? PAGES_BY_RESIDENCE : PAGES_BY_SCAN, pagemap,
                          PAGEMAP_FILE | PAGEMAP_ZERO_PAGE | PAGEMAP_GUARD};
    settle_on_sound_method(&pages);
    return pages;
}

void pages_close(struct pages *pages)
{
    if (pages->pagemap >= 0) system_close(pages->pagemap);
    pages->pagemap = -1;
}
