/* The local variables and parameters that a function has while the code at an address runs. */
#pragma once
#include "tools/houki/report/paths/catalogue.h"

/* Those of inlined calls come after their callers'. One whose place is unknown has
 * BASE_FRAME. The list stays. */
struct locals {
    struct variable *items;
    size_t count;
};

struct locals locals_at(struct module *module, uint64_t address);
