/* What a trial process does: it leaks, while other threads hold blocks that must survive. */
#pragma once

#define WORKLOAD_ARGUMENT "--internal-trial"

enum { WORKLOAD_LEAKED_BYTES = 16 << 20 };

/* Returns the exit status. If that is not 0, the last line on stderr says why. */
int workload_main(void);
