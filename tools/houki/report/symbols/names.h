/* Turns the linker's names into the programmer's. */
#pragma once
#include <stdbool.h>

bool name_is_mangled(const char *symbol);

/* Demangled, and without a version or the suffix of a compiler's clone. The caller frees it. */
char *name_for_people(const char *symbol);
