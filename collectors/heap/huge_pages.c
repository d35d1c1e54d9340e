#include "collectors/heap/huge_pages.h"

#include "collectors/heap/size_class.h"
#include "collectors/heap/space.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

enum {
    SMALL_HEAP = 4 << 20, /* below this, the unused end of a huge page would be a large share */
    SPARSE_WEIGHT = 16,   /* how many dense units make up for one that is not */
    MOST_CREDIT = 2 * CHUNK_UNITS,
};

static struct region advised = {.limit = LARGEST_HEAP / MACHINE_HUGE_PAGE}; /* a byte a chunk */
static int64_t credit;

static bool is_advised(size_t chunk)
{
    return chunk < advised.size && advised.base[chunk];
}

static void advise(size_t first, size_t end, bool is_huge)
{
    system_call(SYS_madvise, heap.base + first * MACHINE_HUGE_PAGE,
                (end - first) * MACHINE_HUGE_PAGE, is_huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    for (size_t chunk = first; chunk < end; chunk++) advised.base[chunk] = (char)is_huge;
}

void huge_pages_note_use(enum density density, uint32_t untouched, struct unit_run new_chunks)
{
    credit += density == DENSE ? untouched : -(int64_t)untouched * SPARSE_WEIGHT;
    credit = credit < 0 ? 0 : credit > MOST_CREDIT ? MOST_CREDIT : credit;
    size_t first = new_chunks.first / CHUNK_UNITS, end = first + new_chunks.count / CHUNK_UNITS;
    if (first == end || density != DENSE || credit < CHUNK_UNITS ||
        units_used_bytes() < SMALL_HEAP || system_is_confined || !region_grow(&advised, end))
        return;
    advise(first, end, true);
}

void huge_pages_forbid(struct unit_run run)
{
    size_t end = round_up(run.first + run.count, CHUNK_UNITS) / CHUNK_UNITS;
    for (size_t first = run.first / CHUNK_UNITS, stop; first < end; first = stop + 1) {
        for (stop = first; stop < end && is_advised(stop);) stop++;
        if (stop > first) advise(first, stop, false);
    }
}

static bool is_nearly_all_resident(const char *start, size_t size)
{
    unsigned char resident[4 * UNIT / MACHINE_PAGE] = {0};
    size_t pages = size / MACHINE_PAGE < sizeof resident ? size / MACHINE_PAGE : sizeof resident;
    size_t count = 0;
    system_call(SYS_mincore, start, pages * MACHINE_PAGE, resident);
    for (size_t i = 0; i < pages; i++) count += resident[i] & 1;
    return count >= pages - pages / 8;
}

/* A huge page is always resident, so a verdict can be renewed only on small ones. Until the class
 * is on those again, it counts as sparse. */
enum density huge_pages_judge(uint32_t filled_span, unsigned size_class)
{
    enum { DENSE_FOR = 16 << 20, SPARSE_FOR = 1 << 20 }; /* bytes of spans */
    static struct verdict {
        int32_t bytes_left;
        enum density density;
    } verdicts[SLOT_SIZES];
    struct size_class shape = size_class_shape(size_class);
    if (shape.slot_size <= LARGEST_DENSE_SLOT) return DENSE;

    struct verdict *verdict = &verdicts[shape.standard];
    size_t size = (size_t)shape.slot_size * shape.slot_count;
    if (verdict->bytes_left <= 0) {
        if (is_advised(filled_span / CHUNK_UNITS) || system_has_programs_filter()) return SPARSE;
        bool is_dense = is_nearly_all_resident(heap.base + (size_t)filled_span * UNIT, size);
        *verdict = (struct verdict){is_dense ? DENSE_FOR : SPARSE_FOR, is_dense ? DENSE : SPARSE};
    }
    verdict->bytes_left -= (int32_t)size;
    return verdict->density;
}

static bool try_touching(void)
{
    enum { SIZE = 2 * MACHINE_HUGE_PAGE };
    long start = system_call(SYS_mmap, NULL, SIZE, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
    if (system_failed(start)) return false;
    uintptr_t page = round_up(start, MACHINE_HUGE_PAGE), last = MACHINE_HUGE_PAGE - MACHINE_PAGE;
    unsigned char before = 1, after = 0;
    system_call(SYS_mincore, page + last, MACHINE_PAGE, &before);
    *(volatile char *)page = 1;
    system_call(SYS_mincore, page + last, MACHINE_PAGE, &after);
    system_call(SYS_munmap, start, SIZE);
    return !(before & 1) && after & 1;
}

bool huge_pages_are_default(void)
{
    static _Atomic int answer; /* 0 until it is known */
    if (!answer && !system_has_programs_filter()) answer = try_touching() ? 1 : -1;
    return answer > 0;
}
