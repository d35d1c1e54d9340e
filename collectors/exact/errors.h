/* The reason that houki_last_error gives. */
#pragma once
#include <stdbool.h>

/* Returns false. */
__attribute__((cold, format(printf, 1, 2))) bool fail(const char *format, ...);
