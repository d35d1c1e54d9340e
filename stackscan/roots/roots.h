/* Everywhere outside the heap that the program can keep a pointer. For use with the world stopped,
 * after mappings_read, and under faults_catch. */
#pragma once
#include "stackscan/roots/pages.h"
#include "stackscan/stop/world.h"

enum root_kind {
    ROOT_REGISTERS,
    ROOT_STACK,
    ROOT_MEMORY, /* globals, thread-local storage and all other mappings */
    ROOT_EPOLL,
    ROOT_TIMER,
    ROOT_SIGNAL_STACK,
};

/* Words that may be pointers. They can be read until the visitor returns. */
struct root {
    enum root_kind kind;
    const uintptr_t *start, *end;
    const struct thread *thread; /* that they belong to, if known */
};

typedef void root_visitor(const struct root *root, void *context);

/* `at` is where the pointer lies, which need not be aligned. The address has no tag. */
typedef void pointer_visitor(uintptr_t address, const void *at, void *context);

/* On an obstacle, some roots were not visited. Call mappings_close afterwards. */
enum obstacle roots_visit(const struct world *world, struct pages *pages, root_visitor *visit,
                          void *context);

/* In a snapshot's child, this stands in for the kernel's values and for shared memory. */
extern enum obstacle (*roots_captured)(root_visitor *visit, void *context);
