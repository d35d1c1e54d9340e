/* Boehm, Demers and Shenker's collector: a helper thread marks while the program runs, and a short
 * stop at the end catches up with what the program wrote meanwhile. See concurrent.c. */
#include "collectors/cycle/collector.h"
#include "collectors/cycle/concurrent.h"
#include "collectors/table.h"

const struct collector mostly_parallel_collector = {"mostly-parallel", DRIVEN_BY_HELPER,
                                                    &uffd_tracker, .step = concurrent_step,
                                                    .spare_tracker = &mprotect_tracker};
