/* Turns the linker's names into the programmer's. The caller frees each result. */
#pragma once
#include <stdbool.h>

/* By C++ or by Rust. */
bool name_is_mangled(const char *symbol);

/* Demangled, and without a version or the suffix of a compiler's clone. */
char *name_for_people(const char *symbol);

/* The same with the symbol taken for one of C or C++, whatever its language. */
char *name_as_cxx(const char *symbol);
