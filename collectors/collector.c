#include "collectors/collector.h"

const struct collector *const collectors[] = {&mark_sweep_collector, &lazy_collector, NULL};
