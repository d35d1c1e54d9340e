/* For programs that say what their paths should be: each line of their output is a size, and the
 * path of the entry whose blocks have that size. */
#pragma once
#include <stdio.h>
#include <stdlib.h>

/* Each is inlined, so that every use has a stack of its own. */
#define FRESH(type) ((type *)calloc(1, sizeof(type)))
#define HELD(path) (printf("%d %s\n", 5000 + __LINE__, path), (char *)calloc(1, 5000 + __LINE__))

/* Keeps the optimizer from dropping a variable that is never read, or from splitting it. */
#define ESCAPE(variable) __asm__ volatile("" : : "r"(&(variable)) : "memory")
