#include "collectors/heap/page_move.h"

#include "collectors/heap/heap.h"
#include "collectors/heap/huge_pages.h"
#include "collectors/heap/space.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

enum {
    CHUNK = CHUNK_UNITS * UNIT,
    MOST_SEAMS = 4096, /* a sixteenth of the kernel's default; a heap of 8 GiB has no more chunks */
};

static struct region seams = {.limit = LARGEST_HEAP / CHUNK + 1}; /* a byte before each chunk */
static size_t seam_count;

static char *seam_at(const char *address)
{
    return seams.base + heap_offset_of(address) / CHUNK;
}

static void set_seam(const char *address, bool exists)
{
    seam_count += exists - *seam_at(address);
    *seam_at(address) = (char)exists;
}

static bool has_room_for_seams(const char *target, const char *source, size_t size)
{
    if (!region_grow(&seams, heap_extent() / CHUNK + 1)) return false;
    int added =
        !*seam_at(target) + !*seam_at(target + size) + !*seam_at(source) + !*seam_at(source + size);
    return !added || seam_count + added <= MOST_SEAMS;
}

static void note_seams(const char *target, const char *source, size_t size)
{
    for (size_t at = 0; at <= size; at += CHUNK) {
        bool is_end = !at || at == size;
        set_seam(target + at, is_end || *seam_at(source + at));
        set_seam(source + at, is_end);
    }
}

/* The call does nothing to private memory, but fails for a range with a hole or a locked page. */
static long probe(const void *start, size_t size)
{
    return system_call(SYS_msync, start, size, MS_INVALIDATE);
}

static struct unit_run run_at(const char *start, size_t size)
{
    return (struct unit_run){heap_offset_of(start) / UNIT, size / UNIT};
}

static bool map_anew(const char *start, size_t size)
{
    struct unit_run run = run_at(start, size);
    return space_reset(run.first, run.count);
}

/* One at a time, since before Linux 6.17 a call cannot span two mappings. */
static size_t move_chunks(char *target, char *source, size_t size)
{
    enum { FLAGS = MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP };
    size_t moved = 0;
    huge_pages_forbid(run_at(source, size));
    huge_pages_forbid(run_at(target, size));
    while (moved < size && !system_failed(system_call(SYS_mremap, source + moved, CHUNK, CHUNK,
                                                      FLAGS, target + moved)))
        moved += CHUNK;
    return moved;
}

/* A call that fails may have unmapped its target. The spare mapping holds room to map that again,
 * under the limits on addresses and on committed memory. It also shows if new memory is locked. */
static size_t move_with_room_to_mend(char *target, char *source, size_t size)
{
    long spare =
        system_call(SYS_mmap, NULL, CHUNK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    if (system_failed(spare)) return 0;
    size_t moved = probe((void *)spare, CHUNK) ? 0 : move_chunks(target, source, size);
    system_call(SYS_munmap, spare, CHUNK);
    if (moved == size || probe(target + moved, CHUNK) != -ENOMEM) return moved;
    if (!map_anew(target + moved, CHUNK))
        message_abort("realloc(%p): the system took away a part of the new block", source);
    set_seam(target + moved, true);
    set_seam(target + moved + CHUNK, true);
    return moved;
}

/* The emptied source is mapped anew, or each move would double the seams within it. */
size_t page_move(struct heap_locked locked, char *target, char *source, size_t size)
{
    (void)locked;
    size = round_down(size, CHUNK);
    if (!size || probe(source, size) || probe(target, size) ||
        !has_room_for_seams(target, source, size))
        return 0;
    size_t moved = move_with_room_to_mend(target, source, size);
    if (!moved) return 0;
    if (!map_anew(source, moved)) heap_note_remapping(source, moved);
    note_seams(target, source, moved);
    return moved;
}
