#include "stackscan/roots/sparse.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

enum { PARTS = 64, LEAST_PART = 1 << 20, LEAST_RANGE = 4 * LEAST_PART, KIB = 1024 };

struct survey {
    uintptr_t start, end, part_size;
    uint64_t unused; /* a bit for each part that is known to be */
    uint64_t used, dense;

    struct mapping listed; /* the one that the lines are about */
    bool has_seen_own_stack;
};

static uint64_t parts_in(const struct survey *survey, const struct mapping *mapping)
{
    uint64_t parts = 0;
    uintptr_t at = mapping->start > survey->start ? mapping->start : survey->start;
    if (at >= survey->end) return 0;
    for (size_t part = (at - survey->start) / survey->part_size;
         part < PARTS && survey->start + part * survey->part_size < mapping->end; part++)
        parts |= UINT64_C(1) << part;
    return parts;
}

static void read_line(const char *line, void *context)
{
    struct survey *survey = context;
    struct mapping mapping = mapping_parse(line);
    if (mapping.start < mapping.end) survey->listed = mapping;
    const char *amount = proc_after(line, "Rss:");
    if (!amount) amount = proc_after(line, "Swap:");
    if (!amount) return;

    size_t bytes = proc_parse(&amount, 10) * KIB, size = survey->listed.end - survey->listed.start;
    uint64_t parts = parts_in(survey, &survey->listed);
    if (!bytes && proc_after(amount, " kB"))
        survey->unused |= parts;
    else
        survey->used |= parts;
    if (bytes >= size / 2) survey->dense |= parts;
    survey->has_seen_own_stack |= bytes && (uintptr_t)survey - survey->listed.start < size;
}

/* Writable memory stays readable without PROT_READ, so Houki can go on using what lies in it. */
static void take_survey(struct survey *survey, const struct mapping *mapping)
{
    int protection = mapping->protection | (mapping->is_opened ? PROT_READ : 0);
    for (uintptr_t at = survey->start; at < survey->end; at += 2 * survey->part_size) {
        size_t size = survey->end - at < survey->part_size ? survey->end - at : survey->part_size;
        system_call(SYS_mprotect, at, size, protection ^ PROT_READ);
    }
    int error = proc_each_line("/proc/thread-self/smaps", read_line, survey);
    system_call(SYS_mprotect, survey->start, survey->end - survey->start, protection);
    survey->unused &= ~survey->used;
    if (!error && survey->has_seen_own_stack) return;
    survey->unused = 0;
    survey->dense = UINT64_MAX;
}

struct search {
    struct pages *pages;
    struct mapping *mapping;
    uintptr_t start, end;
    page_visitor *visit;
    void *context;
};

/* Only in a mapping that can be read do its gaps show. */
static void visit_whole(const struct search *search, uintptr_t start, uintptr_t end)
{
    mapping_open(search->mapping);
    pages_each_written(search->pages, search->mapping->kind,
                       start > search->start ? start : search->start,
                       end < search->end ? end : search->end, search->visit, search->context);
}

// NOLINTNEXTLINE(misc-no-recursion): each level is a fraction of the one above
static void narrow_down(const struct search *search, uintptr_t start, uintptr_t end)
{
    struct survey survey = {start, end, .part_size = round_up((end - start) / PARTS, LEAST_PART)};
    if (survey.part_size * PARTS < end - start) survey.part_size += LEAST_PART;
    take_survey(&survey, search->mapping);
    bool has_found_unused = survey.unused;
    for (uint64_t part = 1; start < end; part <<= 1, start += survey.part_size) {
        uintptr_t stop = end - start > survey.part_size ? start + survey.part_size : end;
        if (survey.unused & part) continue;
        if (survey.dense & part || stop - start < LEAST_RANGE || !has_found_unused)
            visit_whole(search, start, stop);
        else
            narrow_down(search, start, stop);
    }
}

/* A file's pages and shared ones can hold data without being counted for this process. */
static bool can_survey(const struct mapping *mapping)
{
    return (mapping->kind == MAPPING_ANONYMOUS || mapping->kind == MAPPING_MAIN_STACK) &&
           (mapping->protection == PROT_NONE || mapping->protection & PROT_WRITE);
}

void sparse_each_written(struct pages *pages, struct mapping *mapping, uintptr_t start,
                         uintptr_t end, page_visitor *visit, void *context)
{
    struct search search = {pages, mapping, start, end, visit, context};
    if (!pages_are_all_visited(pages, mapping->kind))
        pages_each_written(pages, mapping->kind, start, end, visit, context);
    else if (pages->method == PAGES_ALL && end - start >= LEAST_RANGE && can_survey(mapping))
        narrow_down(&search, round_down(start, MACHINE_PAGE), round_up(end, MACHINE_PAGE));
    else
        visit_whole(&search, start, end);
}
