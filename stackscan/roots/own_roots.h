/* The roots that a thread can read for itself, with no other thread stopped: its registers, stack
 * and thread-local variables, and the globals of every module. Nothing here is safe in a signal
 * handler. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct own_stack {
    uintptr_t low, high;
    uintptr_t mapped; /* from here up, as far as is known */
};

typedef void own_root_visitor(const void *start, size_t size, void *context);

bool own_stack_find(struct own_stack *stack);

/* False, with nothing visited, if the thread is running on some other stack. */
bool own_roots_visit(struct own_stack *stack, own_root_visitor *visit, void *context);
