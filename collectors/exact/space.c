#include "collectors/exact/space.h"

#include "stackscan/x86_64/machine.h"

#include <sys/mman.h>

/* A small heap never reaches its huge pages. */
bool space_reserve(struct reservations *reservations, struct space *space, size_t bytes)
{
    if (reservations->count == MOST_RESERVATIONS) return false;
    bytes = (bytes / MACHINE_PAGE + 1) * MACHINE_PAGE;
    char *start = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    reservations->has_failed = start == MAP_FAILED;
    if (reservations->has_failed) return false;
    if (bytes > 2 * MACHINE_HUGE_PAGE)
        madvise(start + MACHINE_HUGE_PAGE, bytes - MACHINE_HUGE_PAGE, MADV_HUGEPAGE);
    *space = (struct space){(uintptr_t *)start, (uintptr_t *)start, (uintptr_t *)(start + bytes)};
    reservations->spaces[reservations->count++] = *space;
    return true;
}

void spaces_release(struct reservations *reservations)
{
    while (reservations->count) {
        const struct space *space = &reservations->spaces[--reservations->count];
        munmap(space->start, (space->end - space->start) * WORD);
    }
}

void space_discard(void *start, const void *end)
{
    uintptr_t first = ((uintptr_t)start + MACHINE_PAGE - 1) & -MACHINE_PAGE;
    uintptr_t last = (uintptr_t)end & -MACHINE_PAGE;
    if (first < last) madvise((void *)first, last - first, MADV_DONTNEED);
}

void space_rewind(struct space *space, uintptr_t *top, size_t spare_bytes)
{
    if ((size_t)(space->top - top) > spare_bytes / WORD)
        space_discard(top + spare_bytes / WORD, space->end);
    space->top = top;
}
