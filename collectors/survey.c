#include "collectors/survey.h"

#include "collectors/heap/span.h"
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
        marker_keep(marker, address);
        address = slot_exists(slot) ? (uintptr_t)slot_start(slot) + slot.span->slot_size
                                    : round_down(address, UNIT) + UNIT;
    }
}

void survey_keep_unusual_blocks(struct survey *survey, struct marker *marker)
{
    (void)survey;
    const struct mapping *mapping;
    for (size_t i = mappings_search((uintptr_t)heap.base); (mapping = in_heap(i)); i++)
        if (mapping->kind != MAPPING_ANONYMOUS || !(mapping->protection & PROT_WRITE))
            keep_blocks_within(marker, mapping->start, mapping->end);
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
