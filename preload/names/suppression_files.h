/* Finds and reads the suppression files: those of HOUKI_SUPPRESSIONS, or else the one that
 * LSAN_OPTIONS names. A file that cannot be read is left out, with a line that says so.
 *
 * Every process of a tree reads them anew, but only the first should say what is wrong with them.
 * The command says it for all, and then sets HOUKI_SUPPRESSIONS_ORIGIN to its folder, a newline,
 * and the setting that it has checked. Relative paths in that setting start from that folder.
 * Without the command, a process keeps quiet if its parent was started with the same setting. */
#pragma once
#include "preload/settings/values.h"

/* Call at start-up. */
void suppression_files_load(void);

/* The value of `suppressions` in a sanitizer's options; empty if there is none. */
struct value suppression_file_in_options(const char *options);
