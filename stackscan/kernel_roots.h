/* Pointers that the kernel holds for the program and will hand back: epoll data and timer values.
 * For use with the world stopped. */
#pragma once
#include "stackscan/roots.h"

/* Set before a thread gets a descriptor table of its own. Every thread's is read from then on. */
extern atomic_bool kernel_roots_have_many_tables;

enum obstacle kernel_roots_visit(root_visitor *visit, void *context);
