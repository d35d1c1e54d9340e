#include "collectors/mark/memory_view.h"

#include "collectors/heap/size_class.h"
#include "collectors/heap/span.h"
#include "collectors/mark/pointers.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/faults.h"

#include <sys/mman.h>

struct mapping *memory_view_heap_mapping(size_t index)
{
    bool exists = index < mappings_count();
    return exists && mappings_at(index)->start < (uintptr_t)heap.base + heap_extent()
               ? mappings_at(index)
               : NULL;
}

void memory_view_scan_remapped_spans(struct memory_view *view, struct marker *marker)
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
                pages_each_written(&view->pages, MAPPING_ANONYMOUS, start, end, marker_scan_pages,
                                   marker);
        }
    }
}

struct attempt {
    struct memory_view view;
    enum obstacle (*work)(struct memory_view *view, void *argument);
    void *argument;
    enum obstacle obstacle;
};

static void attempt_work(void *argument)
{
    struct attempt *attempt = argument;
    for (size_t i = mappings_search((uintptr_t)heap.base); memory_view_heap_mapping(i); i++)
        if (!mapping_open(memory_view_heap_mapping(i))) return;
    attempt->obstacle = attempt->work(&attempt->view, attempt->argument);
}

enum obstacle memory_view_run(const struct world *world,
                              enum obstacle (*work)(struct memory_view *view, void *argument),
                              void *argument)
{
    enum obstacle obstacle = mappings_read();
    if (obstacle) return obstacle;
    struct attempt attempt = {{world, pages_open()}, work, argument, OBSTACLE_UNREADABLE_ROOT};
    faults_catch(world, attempt_work, &attempt);
    pages_close(&attempt.view.pages);
    mappings_close();
    return attempt.obstacle;
}

static enum obstacle capture(struct memory_view *view, void *snapshot)
{
    return snapshot_capture(snapshot, view->world, &view->pages);
}

bool memory_view_fork(const struct world *world, struct snapshot *snapshot, size_t result_size,
                      bool (*work)(void *), void *argument)
{
    snapshot->each_pointer = pointers_each_in_root;
    return !memory_view_run(world, capture, snapshot) &&
           snapshot_fork(snapshot, result_size, work, argument);
}
