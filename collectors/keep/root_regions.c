#include "collectors/keep/root_regions.h"

#include "collectors/heap/central.h"
#include "collectors/keep/keeper.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/critical.h"

#include <sys/mman.h>

struct range {
    uintptr_t start, end;
    bool is_withdrawn;
};

static struct region table = {.limit = 256 << 20};
static size_t count;

static struct range *range_at(size_t index)
{
    return (struct range *)table.base + index;
}

static struct range range_of(const void *start, size_t size)
{
    uintptr_t end = size < UINTPTR_MAX - (uintptr_t)start ? (uintptr_t)start + size : UINTPTR_MAX;
    return (struct range){round_up((uintptr_t)start, 8), round_down(end, 8), false};
}

static struct range *find(struct range wanted, bool is_withdrawn)
{
    for (size_t i = 0; i < count; i++)
        if (range_at(i)->start == wanted.start && range_at(i)->end == wanted.end &&
            range_at(i)->is_withdrawn == is_withdrawn)
            return range_at(i);
    return NULL;
}

void root_regions_declare(const void *start, size_t size)
{
    critical_enter();
    struct heap_locked locked = central_lock();
    struct range *range = find(range_of(start, size), true);
    if (!range && (range = region_element(&table, count, sizeof *range))) count++;
    if (range) *range = range_of(start, size);
    central_unlock(locked);
    critical_leave();
}

bool root_regions_withdraw(const void *start, size_t size)
{
    critical_enter();
    struct heap_locked locked = central_lock();
    struct range *range = find(range_of(start, size), false);
    if (range) range->is_withdrawn = true;
    central_unlock(locked);
    critical_leave();
    return range;
}

struct visit {
    root_visitor *visit;
    void *context;
};

static void visit_words(uintptr_t start, uintptr_t end, void *argument)
{
    const struct visit *visit = argument;
    visit->visit(&(struct root){ROOT_MEMORY, (uintptr_t *)start, (uintptr_t *)end, NULL},
                 visit->context);
}

void root_regions_visit(struct pages *pages, root_visitor *visit, void *context)
{
    for (const struct range *range = range_at(0); range < range_at(count); range++) {
        if (range->is_withdrawn) continue;
        for (size_t i = mappings_search(range->start); i < mappings_count(); i++) {
            const struct mapping *mapping = mappings_at(i);
            if (mapping->start >= range->end) break;
            if (!(mapping->protection & PROT_READ) || mapping->kind >= MAPPING_IO_URING) continue;
            pages_each_written(pages, mapping->kind,
                               mapping->start > range->start ? mapping->start : range->start,
                               mapping->end < range->end ? mapping->end : range->end, visit_words,
                               &(struct visit){visit, context});
        }
    }
}

static const struct range *first_withdrawn(uintptr_t start, uintptr_t end)
{
    const struct range *first = NULL;
    for (const struct range *range = range_at(0); range < range_at(count); range++) {
        if (!range->is_withdrawn || range->start >= range->end) continue;
        if (range->start >= end || range->end <= start || module_at(range->start).map) continue;
        if (!first || range->start < first->start) first = range;
    }
    return first;
}

/* Globals and stacks are roots whatever the program says. */
void root_regions_filter(const struct root *root, root_visitor *visit, void *context)
{
    struct root part = *root;
    for (const struct range *gap;
         root->kind == ROOT_MEMORY && part.start < root->end &&
         (gap = first_withdrawn((uintptr_t)part.start, (uintptr_t)root->end));) {
        part.end = (const uintptr_t *)gap->start;
        if (part.start < part.end) visit(&part, context);
        part.start = (const uintptr_t *)gap->end;
    }
    part.end = root->end;
    if (part.start < part.end) visit(&part, context);
}

/* A report has these among its exact roots, where it also needs them to name holders. */
static void queue_roots(const struct root_scan *scan)
{
    root_regions_visit(&scan->view->pages, scan->visit, scan->context);
}

const struct keeper root_regions_keeper = {.queue_roots = queue_roots};
