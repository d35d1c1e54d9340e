/* Runs the contenders in turns, and flags those under which the program behaves differently. */
#pragma once
#include "tools/houki/bench/trial.h"

/* Returns the signal that cut it short, or 0. Exits if the program is too slow under glibc. */
int rounds_run(struct trial *trial);
