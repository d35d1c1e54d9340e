/* Asks the library itself whether the settings are valid, so that the rules are written once.
 *
 * The probe is a second copy of the command, started with the library preloaded. The library reads
 * the settings before main, and prints a line for each that it cannot use. */
#pragma once
#include "tools/houki/library.h"

#define PROBE_ARGUMENT "--internal-probe"

/* Exits, saying why, unless the library loads and accepts the environment. The probe goes by
 * `name`, because a process that HOUKI_ONLY leaves out does not check its destinations. Faults in
 * suppression files are only warnings, and the program's processes are told not to repeat them. */
void probe_check(const struct library *library, const char *name);

/* The probe's main function. */
_Noreturn void probe_answer(void);
