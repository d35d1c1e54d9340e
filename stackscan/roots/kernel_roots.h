/* Pointers that the kernel holds for the program and will hand back: epoll data and timer values.
 * For use with the world stopped. */
#pragma once
#include "stackscan/roots/roots.h"

/* Set before a thread gets a descriptor table of its own. Every thread's is read from then on. */
extern atomic_bool kernel_roots_have_many_tables;

/* Set once the program has an io_uring that may have neither a descriptor nor a mapping. */
extern atomic_bool kernel_roots_have_unseen_ring;

enum obstacle kernel_roots_visit(root_visitor *visit, void *context);

/* As of the last visit: whether the kernel may hold requests of io_uring or AIO, whose pointers
 * nothing can read back. The roots were then not all visited, and the caller must judge that. */
enum obstacle kernel_roots_requests(void);

/* Their rings, which hold the requests that were submitted or completed lately. */
void kernel_roots_visit_rings(root_visitor *visit, void *context);
