/* Finds, for `houki symbolize`, the very file that each module was loaded from. A deploy may have
 * moved, replaced or deleted it since. In order of preference, the command gets:
 *
 *   1. a path at which the file still is;
 *   2. a descriptor for /proc/self/exe, or for a copy taken from the mapping (mapped_file.h);
 *   3. a descriptor for what the module has in memory (module_image.h);
 *   4. the old path, where it accepts only the same build.
 *
 * The descriptors are the hidden process's, so the program never has them. */
#pragma once
#include "stackscan/frames/locations.h"

/* Notes the files of the modules that came with the program, before they can change. */
void module_files_start(void);

/* Whether dlclose could take the last way to a module's file. Inside world_enter. */
bool module_files_is_at_risk(uint32_t module);

struct module_file {
    const char *path;     /* beside which to look for debug files */
    const char *build_id; /* "none" if it has none, and the file at the path is another */
    int descriptor;       /* or 0 */
};

/* For the hidden process that runs the command: begin, want each, open, and then ask. */
void module_files_begin(void);
void module_files_want(location where);
void module_files_open(void);
struct module_file module_files_of(location where);
