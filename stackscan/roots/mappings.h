/* The process's mappings, as /proc listed them at the last mappings_read. For use inside
 * world_enter only. */
#pragma once
#include "stackscan/stop/obstacle.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum mapping_kind {
    MAPPING_ANONYMOUS,
    MAPPING_MAIN_STACK,
    MAPPING_PRIVATE_FILE,
    MAPPING_SHARED_MEMORY,
    MAPPING_SHARED_FILE,
    MAPPING_IO_URING,
    MAPPING_KERNEL_AIO,
    MAPPING_DEVICE, /* reading it could have effects */
};

struct mapping {
    uintptr_t start, end;
    int protection;
    enum mapping_kind kind;

    /* Filled in by the root scan. */
    const struct thread *thread;    /* whose stack pointer is inside */
    uintptr_t dead_start, dead_end; /* the part that is known to hold nothing */
    bool is_home;                   /* to a thread's frames, even while it runs elsewhere */
    bool is_opened;
};

bool mapping_can_hold_pointers(const struct mapping *mapping);
bool mapping_is_shared(const struct mapping *mapping);

/* Shared, and not Houki's. The program may have put it over a block in the heap. */
bool mapping_is_programs_shared(const struct mapping *mapping);

bool mapping_is_generated_code(const struct mapping *mapping);

enum obstacle mappings_read(void);
size_t mappings_count(void);
struct mapping *mappings_at(size_t index);

/* The index of the first mapping that ends after `address`. */
size_t mappings_search(uintptr_t address);

/* The one that contains `address`, or NULL. */
struct mapping *mappings_find(uintptr_t address);

/* The kernel lists neighbours with equal rights as one mapping, so one may hold many stacks. The
 * first function notes a page at which something else begins, and the second divides the table's
 * entries at all such pages. That moves entries. Without memory, they stay whole. */
void mappings_note_border(uintptr_t page);
void mappings_divide(void);

/* Makes a mapping readable until mappings_close. Only with the world stopped, or the program
 * could notice. */
bool mapping_open(struct mapping *mapping);
void mappings_close(void);

/* Reads one line of /proc/self/maps. */
struct mapping mapping_parse(const char *line);
