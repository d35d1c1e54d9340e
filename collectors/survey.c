#include "collectors/survey.h"

#include "collectors/heap/heap.h"
#include "collectors/heap/size_class.h"
#include "collectors/heap/span.h"
#include "collectors/mark/pointers.h"
#include "stackscan/faults.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

/* The mapping at an index if it overlaps the heap, or NULL. */
static struct mapping *in_heap(size_t index)
{
    bool exists = index < mappings_count();
    return exists && mappings_at(index)->start < (uintptr_t)heap.base + heap_extent()
               ? mappings_at(index)
               : NULL;
}

static void keep_blocks_within(struct marker *marker, uintptr_t start, uintptr_t end)
{
    for (uintptr_t address = start; address < end && heap_contains((void *)address);) {
        struct slot slot = slot_containing((void *)address);
        bool is_kept = slot_exists(slot) && span_has_flag(slot.span, SPAN_REMAPPED);
        if (is_kept) marker_keep(marker, address);
        address = is_kept ? (uintptr_t)slot_start(slot) + slot.span->slot_size
                          : round_down(address, UNIT) + UNIT;
    }
}

void survey_keep_unusual_blocks(struct survey *survey, struct marker *marker, bool is_protected)
{
    (void)survey;
    const struct mapping *mapping;
    for (size_t i = mappings_search((uintptr_t)heap.base); (mapping = in_heap(i)); i++) {
        if (mapping->kind == MAPPING_ANONYMOUS && mapping->protection == (PROT_READ | PROT_WRITE))
            continue;
        if (!is_protected)
            heap_note_remapping((void *)mapping->start, mapping->end - mapping->start);
        bool is_usable = mapping->kind == MAPPING_ANONYMOUS && mapping->protection & PROT_WRITE;
        if (heap.has_remapped_spans && !is_usable)
            keep_blocks_within(marker, mapping->start, mapping->end);
    }
}

void survey_scan_remapped_spans(struct survey *survey, struct marker *marker)
{
    if (!heap.has_remapped_spans) return;
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        for (struct slot slot = {span, 0}; span_has_flag(span, SPAN_REMAPPED) && slot_exists(slot);
             slot.index++) {
            uintptr_t start = (uintptr_t)slot_start(slot), end = start + span->slot_size;
            if (!slot_is_allocated(slot) || span_is_pointer_free(span)) continue;
            if (span->slot_size < MACHINE_PAGE)
                marker_scan_pages(start, end, marker);
            else
                pages_each_written(&survey->pages, MAPPING_ANONYMOUS, start, end, marker_scan_pages,
                                   marker);
        }
    }
}

struct attempt {
    struct survey survey;
    enum obstacle (*work)(struct survey *survey, void *argument);
    void *argument;
    enum obstacle obstacle;
};

static void attempt_work(void *argument)
{
    struct attempt *attempt = argument;
    for (size_t i = mappings_search((uintptr_t)heap.base); in_heap(i); i++)
        if (!mapping_open(in_heap(i))) return;
    attempt->obstacle = attempt->work(&attempt->survey, attempt->argument);
}

enum obstacle survey_run(const struct world *world,
                         enum obstacle (*work)(struct survey *survey, void *argument),
                         void *argument)
{
    enum obstacle obstacle = mappings_read();
    if (obstacle) return obstacle;
    struct attempt attempt = {{world, pages_open()}, work, argument, OBSTACLE_UNREADABLE_ROOT};
    faults_catch(world, attempt_work, &attempt);
    pages_close(&attempt.survey.pages);
    mappings_close();
    return attempt.obstacle;
}

static enum obstacle capture(struct survey *survey, void *snapshot)
{
    return snapshot_capture(snapshot, survey->world, &survey->pages);
}

bool survey_fork(const struct world *world, struct snapshot *snapshot, size_t result_size,
                 bool (*work)(void *), void *argument)
{
    snapshot->each_pointer = pointers_each_in_root;
    return !survey_run(world, capture, snapshot) &&
           snapshot_fork(snapshot, result_size, work, argument);
}
