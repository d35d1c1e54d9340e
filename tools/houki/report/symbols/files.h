/* Finds and opens the files that describe a module: itself, its separate debug file, and the file
 * that dwz shares between several. Only regular files are opened, and only those of the same build.
 * This is done here rather than by libdwfl, which would also ask debuginfod servers. */
#pragma once
#include <elfutils/libdw.h>
#include <stdbool.h>

/* Any of them may be NULL. They stay open. */
struct module_files {
    Elf *binary, *debug;
    Elf *packed_symbols; /* from the binary's MiniDebugInfo */
    Dwarf *dwarf;
    char *dwarf_folder;
    bool is_complete; /* false if names may be missing because a file is gone, or another build */
};

/* An empty build id accepts whichever build is at the path. A descriptor other than 0 stands for
 * the module's file, and the path then only says where debug files may be. */
struct module_files files_open(const char *path, const char *build_id, int descriptor);

/* Whether there is something at the path that opening could block on or disturb. */
bool file_is_special(const char *path);
