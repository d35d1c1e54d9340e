#include "stackscan/roots/mappings.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

#include <string.h>
#include <sys/mman.h>

static struct region table = {.limit = (size_t)1 << 30};
static struct region borders = {.limit = (size_t)1 << 28};
static size_t count, border_count;

static enum mapping_kind kind_of(const char *name, bool is_shared)
{
    if (!*name || proc_after(name, "[anon") || proc_after(name, "[heap]"))
        return is_shared ? MAPPING_SHARED_MEMORY : MAPPING_ANONYMOUS;
    if (proc_after(name, "anon_inode:[io_uring]")) return MAPPING_IO_URING;
    if (proc_after(name, "/[aio]") || proc_after(name, "[aio]")) return MAPPING_KERNEL_AIO;
    if (proc_after(name, "[stack]")) return MAPPING_MAIN_STACK;
    if (proc_after(name, "/dev/zero") || proc_after(name, "/dev/shm/") ||
        proc_after(name, "/dev/hugepages/") || proc_after(name, "/anon_hugepage") ||
        proc_after(name, "/memfd:") || proc_after(name, "/SYSV"))
        return is_shared ? MAPPING_SHARED_MEMORY : MAPPING_PRIVATE_FILE;
    if (*name != '/' || proc_after(name, "/dev/") || proc_after(name, "/sys/") ||
        proc_after(name, "/proc/") || proc_after(name, "/dmabuf"))
        return MAPPING_DEVICE;
    return is_shared ? MAPPING_SHARED_FILE : MAPPING_PRIVATE_FILE;
}

bool mapping_can_hold_pointers(const struct mapping *mapping)
{
    if (mapping->kind == MAPPING_SHARED_FILE) return mapping->protection & PROT_WRITE;
    return mapping->kind < MAPPING_IO_URING;
}

bool mapping_is_shared(const struct mapping *mapping)
{
    return mapping->kind == MAPPING_SHARED_MEMORY || mapping->kind == MAPPING_SHARED_FILE;
}

bool mapping_is_programs_shared(const struct mapping *mapping)
{
    if (!mapping_is_shared(mapping)) return false;
    const struct region *own = region_first_within(mapping->start, mapping->end);
    return !own || !own->is_shared;
}

bool mapping_is_generated_code(const struct mapping *mapping)
{
    return mapping->protection & PROT_EXEC && !mapping->thread &&
           (mapping->kind == MAPPING_ANONYMOUS || mapping->kind == MAPPING_SHARED_MEMORY);
}

static const char *skip_field(const char *cursor)
{
    cursor += strcspn(cursor, " ");
    return cursor + strspn(cursor, " ");
}

struct mapping mapping_parse(const char *line)
{
    struct mapping mapping = {.start = proc_parse(&line, 16), .kind = MAPPING_DEVICE};
    if (*line++ != '-') return mapping;
    mapping.end = proc_parse(&line, 16);
    const char *rights = skip_field(line);
    if (strnlen(rights, 4) < 4) return mapping;
    mapping.protection = (rights[0] == 'r' ? PROT_READ : 0) | (rights[1] == 'w' ? PROT_WRITE : 0) |
                         (rights[2] == 'x' ? PROT_EXEC : 0);
    const char *offset = skip_field(rights), *inode = skip_field(skip_field(offset));
    mapping.kind = kind_of(skip_field(inode), rights[3] == 's');
    return mapping;
}

static void add(const char *line, void *is_out_of_memory)
{
    struct mapping *mapping = region_element(&table, count, sizeof *mapping);
    if (!mapping) {
        *(bool *)is_out_of_memory = true;
        return;
    }
    *mapping = mapping_parse(line);
    /* Growing this table while the file is being read can make a mapping appear twice. */
    if (count && mapping->start < mapping[-1].end) mapping->start = mapping[-1].end;
    count += mapping->start < mapping->end;
}

/* The process's own file is empty once its main thread has ended, so this reads the thread's. */
enum obstacle mappings_read(void)
{
    bool is_out_of_memory = false;
    count = border_count = 0;
    int error = proc_each_line("/proc/thread-self/maps", add, &is_out_of_memory);
    if (error) return obstacle_from_proc(error);
    if (is_out_of_memory) return OBSTACLE_NO_MEMORY;
    return mappings_find((uintptr_t)&table) ? OBSTACLE_NONE : OBSTACLE_NO_PROC;
}

size_t mappings_count(void)
{
    return count;
}

struct mapping *mappings_at(size_t index)
{
    return (struct mapping *)table.base + index;
}

size_t mappings_search(uintptr_t address)
{
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (mappings_at(middle)->end <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct mapping *mappings_find(uintptr_t address)
{
    size_t index = mappings_search(address);
    return index < count && mappings_at(index)->start <= address ? mappings_at(index) : NULL;
}

void mappings_note_border(uintptr_t page)
{
    const struct mapping *mapping = mappings_find(page);
    if (!mapping || mapping->start == page) return;
    uintptr_t *border = region_element(&borders, border_count, sizeof *border);
    if (!border) return;
    *border = page;
    border_count++;
}

/* Shell's sort, since qsort may allocate. Returns how many different values there are. */
static size_t sort_without_repeats(uintptr_t *values, size_t length)
{
    for (size_t gap = length; gap > 1;) {
        gap = gap / 3 + 1;
        for (size_t i = gap; i < length; i++) {
            uintptr_t value = values[i];
            size_t at = i;
            for (; at >= gap && values[at - gap] > value; at -= gap) values[at] = values[at - gap];
            values[at] = value;
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < length; i++)
        if (!kept || values[i] != values[kept - 1]) values[kept++] = values[i];
    return kept;
}

static struct mapping part_of(struct mapping mapping, uintptr_t start, uintptr_t end)
{
    mapping.start = start;
    mapping.end = end;
    if (mapping.dead_start < start) mapping.dead_start = start;
    if (mapping.dead_end > end) mapping.dead_end = end;
    if (mapping.dead_start >= mapping.dead_end) mapping.dead_start = mapping.dead_end = 0;
    return mapping;
}

/* From the top down, so that each entry moves once. */
void mappings_divide(void)
{
    uintptr_t *pages = (uintptr_t *)borders.base;
    size_t left = sort_without_repeats(pages, border_count), whole = count;
    border_count = 0;
    if (!left || !region_grow(&table, (count + left) * sizeof(struct mapping))) return;
    count += left;
    while (left) {
        struct mapping rest = *mappings_at(--whole);
        for (; left && pages[left - 1] > rest.start; left--) {
            *mappings_at(whole + left) = part_of(rest, pages[left - 1], rest.end);
            rest = part_of(rest, rest.start, pages[left - 1]);
        }
        *mappings_at(whole + left) = rest;
    }
}

static bool protect(const struct mapping *mapping, int protection)
{
    return !system_call(SYS_mprotect, mapping->start, mapping->end - mapping->start, protection);
}

bool mapping_open(struct mapping *mapping)
{
    if (mapping->protection & (PROT_READ | PROT_WRITE) || mapping->is_opened) return true;
    mapping->is_opened = protect(mapping, mapping->protection | PROT_READ);
    return mapping->is_opened;
}

void mappings_close(void)
{
    for (size_t i = 0; i < count; i++) {
        struct mapping *mapping = mappings_at(i);
        if (mapping->is_opened) protect(mapping, mapping->protection);
        mapping->is_opened = false;
    }
}
