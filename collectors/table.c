#include "collectors/table.h"

#include <stddef.h>

#define ENTRY(name, text) &name##_collector,
const struct collector *const collectors[] = {COLLECTORS(ENTRY) NULL};
