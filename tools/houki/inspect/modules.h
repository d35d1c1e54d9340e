/* Finds the files of a running process's modules where their paths no longer lead to them: after a
 * deploy, or in a container. */
#pragma once
#include "tools/houki/inspect/target.h"

#include <jansson.h>

/* Has the symbolizer read each such module that the report names from the process itself. */
void modules_adopt(const struct target *target, json_t *report);
