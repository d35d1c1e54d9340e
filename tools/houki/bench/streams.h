/* The files that a run reads and writes. They are not pipes, so nothing else works while it does.
 */
#pragma once
#include "tools/houki/bench/runner.h"

/* Exits if it cannot. */
void streams_open(const struct trial *trial);

/* Before a run; in its process; and after it. */
void streams_rewind(void);
void streams_attach(bool wants_statistics);
void streams_read(const struct trial *trial, struct run *run);
