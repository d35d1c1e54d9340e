#include "collectors/records/records.h"

#include "collectors/heap/central.h"
#include "collectors/heap/space.h"
#include "collectors/records/stack_table.h"
#include "stackscan/linux/region.h"

struct record_table records = {.sheets.limit = LARGEST_HEAP / UNIT * sizeof(struct sheet),
                               .generation = 1};

static struct region storage = {.limit = LARGEST_HEAP / 2};
static size_t storage_used;
static void *unused[SIZE_CLASSES]; /* lists, linked through the first word */

static struct sheet *sheet_of(const struct span *span)
{
    uint32_t first = span_first_unit(span);
    return first < records.sheet_count ? (struct sheet *)records.sheets.base + first : NULL;
}

static bool fits(const struct sheet *sheet, const struct span *span)
{
    return sheet && (!span->reciprocal || sheet->slot_size == span->slot_size);
}

static struct record *take_records(const struct span *span)
{
    void **list = unused[span->size_class];
    if (list) {
        unused[span->size_class] = *list;
        *list = NULL;
        return (struct record *)list;
    }
    return region_take(&storage, &storage_used, span->slot_count * sizeof(struct record));
}

static void refit(struct heap_locked locked, const struct span *span)
{
    (void)locked;
    struct sheet *sheet = region_element(&records.sheets, span_first_unit(span), sizeof *sheet);
    records.sheet_count = records.sheets.size / sizeof *sheet;
    if (!sheet || fits(sheet, span)) return;
    if (sheet->records) {
        void **list = &unused[sheet->size_class];
        *(void **)sheet->records = *list;
        *list = sheet->records;
    }
    sheet->records = take_records(span);
    sheet->size_class = span->size_class;
    sheet->slot_size = sheet->records ? span->slot_size : 0;
}

void records_write(const void *block, uint32_t trace, size_t size)
{
    struct slot slot = slot_containing(block);
    if (unlikely(!fits(sheet_of(slot.span), slot.span))) {
        struct heap_locked locked = central_lock();
        refit(locked, slot.span);
        central_unlock(locked);
        if (!fits(sheet_of(slot.span), slot.span)) return;
    }
    struct sheet *sheet = sheet_of(slot.span);
    if (likely(slot.span->reciprocal)) {
        sheet->records[slot.index] =
            (struct record){trace, slot.span->slot_size - size, records.generation};
    } else {
        sheet->large = (struct record){trace, 0, records.generation};
        sheet->large_size = size;
    }
    if (unlikely(!records.has_any)) records.has_any = true;
}

/* Blocks of one request may be in a fitted class or in its standard one. Large ones have every
 * size, and are taken by powers of two. */
static size_t rounded_slot_size(const struct span *span)
{
    if (span->slot_size > LARGEST_SLOT)
        return (size_t)2 << (63 - __builtin_clzl(span->slot_size - 1));
    return size_class_shape(size_class_of(span->slot_size - 1)).slot_size;
}

void records_write_by_size(void)
{
    records.are_by_size = true;
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        location size = rounded_slot_size(span) - 1;
        uint32_t trace = stack_table_intern(ALLOCATOR_malloc, &size, 1);
        for (struct slot slot = {span, 0}; slot_exists(slot); slot.index++)
            records_write(slot_start(slot), trace, span->slot_size - 1);
    }
}

struct block_record records_read(struct slot slot)
{
    const struct sheet *sheet = sheet_of(slot.span);
    struct record record = {0};
    if (fits(sheet, slot.span))
        record = slot.span->reciprocal ? sheet->records[slot.index] : sheet->large;
    if (!record.generation) return (struct block_record){0, slot.span->slot_size - 1, false};
    size_t size = slot.span->reciprocal ? slot.span->slot_size - record.slack : sheet->large_size;
    return (struct block_record){
        record.trace, size, record.generation != records.generation || slot_is_quarantined(slot)};
}

bool records_cover(uintptr_t address)
{
    struct slot slot = slot_containing((void *)address);
    size_t offset = address - (uintptr_t)slot_start(slot);
    return (!offset || offset <= records_read(slot).size) && !slot_is_quarantined(slot);
}

bool records_has_any(void)
{
    return records.has_any;
}

void records_after_fork_in_child(void)
{
    records.generation = records.generation % ((1 << 14) - 1) + 1;
    records.has_any = false;
}
