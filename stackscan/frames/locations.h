/* Code and data addresses in a form that outlives their module: its number and an offset in it.
 * A module that is unloaded keeps its number, and gets it again when it is loaded once more.
 * Lookups of code seen before take no lock. Call inside a critical section or a stopped world. */
#pragma once
#include "stackscan/frames/frame_rules_x86_64.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/linux/mapped_file.h"

#include <stdatomic.h>

typedef uint64_t location;

/* Module 0 stands for none; its offsets are plain addresses. */
enum { LOCATION_OFFSET_BITS = 48, MOST_MODULES = 1 << 15, BUILD_ID_DIGITS = 64 };

static inline uint32_t location_module(location where)
{
    return where >> LOCATION_OFFSET_BITS;
}

/* As the module's file counts addresses. */
static inline uint64_t location_offset(location where)
{
    return where & ((UINT64_C(1) << LOCATION_OFFSET_BITS) - 1);
}

location location_of(uintptr_t address);

/* Empty strings for module 0. The path is absolute where the module has a file. */
const char *location_path(location where);
const char *location_build_id(location where);

/* Where a module's file was when the module was first seen, for finding it after a deploy. */
struct module_origin {
    const char *file;        /* with no symbolic link in it, where that is known */
    struct file_stamp stamp; /* none if the file was gone by then */
    struct first_mapping mapping;
    uintptr_t bias;
    bool is_executable;
    bool is_permanent; /* loaded with the program */
};

/* Modules are numbered from 1 to one less than this. */
uint32_t locations_module_count(void);
const struct module_origin *locations_origin(uint32_t module);
bool locations_is_loaded(uint32_t module);

void locations_note_permanent(uintptr_t address);

/* What a walk needs to know about an instruction. */
struct known_code {
    _Atomic uintptr_t address;
    location where;
    struct frame_rule rule;
};

struct code_table {
    size_t mask, used;
    struct known_code entries[];
};

extern struct code_table *_Atomic code_table __attribute__((visibility("hidden")));

/* NULL for an address in no module, and without memory. */
const struct known_code *code_learn(uintptr_t address);

static inline size_t code_hash(uintptr_t address)
{
    return address * UINT64_C(0x9e3779b97f4a7c15) >> 40;
}

static inline const struct known_code *code_find(uintptr_t address)
{
    const struct code_table *table = atomic_load_explicit(&code_table, memory_order_acquire);
    for (size_t i = code_hash(address); table; i++) {
        const struct known_code *entry = &table->entries[i & table->mask];
        uintptr_t found = atomic_load_explicit(&entry->address, memory_order_acquire);
        if (!found) break;
        if (found == address) return entry;
    }
    return code_learn(address);
}

/* Forgets the code of modules that have gone, and says whether there were any. It must be called
 * between one module's unloading and the loading of another at its address. */
bool locations_forget_unloaded(void);

void locations_before_fork(void);
void locations_after_fork(void);
