#include "collectors/records/allocators.h"

#define ALLOCATOR_SYMBOL(symbol) #symbol,
const char allocator_symbols[ALLOCATOR_COUNT][40] = {ALLOCATORS(ALLOCATOR_SYMBOL) "realloc",
                                                     "reallocarray"};
