/* The mostly-parallel collector with no thread: allocation takes the steps, often enough to finish
 * before the room runs out. See concurrent.c. */
#include "collectors/cycle/collector.h"
#include "collectors/cycle/concurrent.h"
#include "collectors/table.h"

const struct collector incremental_collector = {"incremental", DRIVEN_BY_ALLOCATION, &uffd_tracker,
                                                .step = concurrent_step};
