/* Pointers that the kernel holds for the program and will hand back: epoll data and timer values.
 * For use with the world stopped. */
#pragma once
#include "stackscan/roots.h"

enum obstacle kernel_roots_visit(root_visitor *visit, void *context);
