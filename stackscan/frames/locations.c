#include "stackscan/frames/locations.h"

#include "stackscan/glibc/modules.h"
#include "stackscan/linux/lock.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/text.h"

#include <string.h>

enum { FORGOTTEN = 1, FIRST_TABLE = 1024 };

struct known_module {
    struct module loaded; /* its map is NULL while it is not */
    struct module_origin origin;
    size_t path; /* in `paths` */
    char build_id[BUILD_ID_DIGITS + 1];
};

static struct lock lock;
static struct region module_table = {.limit = MOST_MODULES * sizeof(struct known_module)};
static _Atomic size_t module_count = 1;
static struct region path_region = {.limit = 256 << 20};
static struct text paths = {.region = &path_region};

struct code_table *_Atomic code_table;
static struct region code_tables = {.limit = (size_t)4 << 30};
static size_t code_tables_used;

static struct known_module *module_numbered(size_t number)
{
    return (struct known_module *)module_table.base + number;
}

/* The mapping's file has no stamp if it was deleted, whatever has taken its name. */
static struct module_origin origin_of(struct module module, const char *path)
{
    struct module_origin origin = {.file = paths.bytes + paths.length,
                                   .mapping = module_first_mapping(module),
                                   .bias = module.map->l_addr,
                                   .is_executable = module_is_executable(module)};
    enum mapped_name name = module_append_mapped_file(module, &paths);
    if (name == MAPPED_NAME_UNKNOWN) origin.file = path;
    if (name != MAPPED_NAME_DELETED && !system_is_confined)
        origin.stamp = file_stamp_of(origin.file);
    text_append(&paths, "", 1);
    return origin;
}

static bool is_same_build(const struct known_module *old, const struct known_module *new)
{
    bool has_same_stamp = file_stamps_match(old->origin.stamp, new->origin.stamp);
    return !strcmp(paths.bytes + old->path, paths.bytes + new->path) &&
           !strcmp(old->build_id, new->build_id) &&
           (*new->build_id || has_same_stamp || system_is_confined);
}

static size_t register_module(struct module module)
{
    struct known_module *known = region_element(&module_table, module_count, sizeof *known);
    if (!known) return 0;
    *known = (struct known_module){.loaded = module, .path = paths.length};
    struct text build_id = text_in_buffer(known->build_id, sizeof known->build_id);
    module_append_build_id(module, &build_id);
    module_append_path(module, &paths);
    text_append(&paths, "", 1);
    if (!paths.truncated) known->origin = origin_of(module, paths.bytes + known->path);
    if (paths.truncated) return 0;

    for (size_t number = 1; number < module_count; number++) {
        struct known_module *old = module_numbered(number);
        if (old->loaded.map || !is_same_build(old, known)) continue;
        paths.length = known->path;
        known->origin.file = old->origin.file;
        old->origin = known->origin;
        old->loaded = module;
        return number;
    }
    return module_count++;
}

static bool is_same_module(struct module first, struct module second)
{
    return first.map == second.map && first.start == second.start;
}

static location locate(uintptr_t address)
{
    struct module module = module_at(address);
    if (!module.map) return location_offset(address);
    size_t number = 1;
    while (number < module_count && !is_same_module(module_numbered(number)->loaded, module))
        number++;
    if (number == module_count) number = register_module(module);
    if (!number) return location_offset(address);
    /* gVisor's vDSO is linked at the top of memory, so its offsets do not fit. */
    uint64_t offset = location_offset(address - module_numbered(number)->origin.bias);
    return (location)number << LOCATION_OFFSET_BITS | offset;
}

location location_of(uintptr_t address)
{
    lock_acquire(&lock);
    location where = locate(address);
    lock_release(&lock);
    return where;
}

const char *location_path(location where)
{
    return location_module(where) ? paths.bytes + module_numbered(location_module(where))->path
                                  : "";
}

const char *location_build_id(location where)
{
    return location_module(where) ? module_numbered(location_module(where))->build_id : "";
}

uint32_t locations_module_count(void)
{
    return module_count;
}

const struct module_origin *locations_origin(uint32_t module)
{
    return &module_numbered(module)->origin;
}

bool locations_is_loaded(uint32_t module)
{
    struct module loaded = module_numbered(module)->loaded;
    return loaded.map && is_same_module(loaded, module_at(loaded.start));
}

void locations_note_permanent(uintptr_t address)
{
    uint32_t number = location_module(location_of(address));
    if (number) module_numbered(number)->origin.is_permanent = true;
}

/* No thread runs the code of a forgotten entry, so none can be reading it when it is reused. */
static struct known_code *insert(struct code_table *table, uintptr_t address, location where,
                                 struct frame_rule rule)
{
    for (size_t i = code_hash(address);; i++) {
        struct known_code *entry = &table->entries[i & table->mask];
        if (entry->address == address) return entry;
        if (entry->address > FORGOTTEN) continue;
        table->used += !entry->address;
        entry->where = where;
        entry->rule = rule;
        atomic_store_explicit(&entry->address, address, memory_order_release);
        return entry;
    }
}

/* Old tables stay as they are, for the threads that are still looking through them. */
static bool make_room(void)
{
    const struct code_table *old = code_table;
    if (old && old->used < old->mask / 3) return true;
    size_t count = old ? 2 * (old->mask + 1) : FIRST_TABLE;
    size_t size = sizeof *old + count * sizeof *old->entries;
    struct code_table *table = region_take(&code_tables, &code_tables_used, size);
    if (!table) return false;
    table->mask = count - 1;
    for (size_t i = 0; old && i <= old->mask; i++) {
        const struct known_code *entry = &old->entries[i];
        if (entry->address > FORGOTTEN) insert(table, entry->address, entry->where, entry->rule);
    }
    code_table = table;
    return true;
}

const struct known_code *code_learn(uintptr_t address)
{
    if (!module_at(address).map) return NULL;
    struct frame_rule rule = frame_rule_find(address);
    lock_acquire(&lock);
    const struct known_code *entry =
        make_room() ? insert(code_table, address, locate(address), rule) : NULL;
    lock_release(&lock);
    return entry;
}

bool locations_forget_unloaded(void)
{
    bool has_forgotten = false;
    lock_acquire(&lock);
    for (size_t number = 1; number < module_count; number++) {
        struct module *loaded = &module_numbered(number)->loaded;
        if (!loaded->map || is_same_module(*loaded, module_at(loaded->start))) continue;
        loaded->map = NULL;
        has_forgotten = true;
        for (size_t i = 0; code_table && i <= code_table->mask; i++) {
            struct known_code *entry = &code_table->entries[i];
            if (location_module(entry->where) == number) entry->address = FORGOTTEN;
        }
    }
    lock_release(&lock);
    return has_forgotten;
}

void locations_before_fork(void)
{
    lock_acquire(&lock);
}

void locations_after_fork(void)
{
    lock_release(&lock);
}
