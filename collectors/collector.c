#include "collectors/collector.h"

const struct collector *const collectors[] = {
    &mark_sweep_collector,
    &lazy_collector,
    &mostly_parallel_collector,
    &incremental_collector,
    &generational_collector,
    &snapshot_collector,
    NULL,
};
