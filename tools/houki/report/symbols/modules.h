/* The modules that addresses are in. Each is opened once, and stays so until the command ends. */
#pragma once
#include "tools/houki/report/symbols/symbol_table.h"
#include "tools/houki/report/symbols/symbolizer.h"
#include "tools/houki/report/symbols/units.h"

struct module {
    const char *path, *build_id;
    int descriptor;
    struct module_files files;
    struct symbol_table symbols;
    struct units units;
    struct catalogue *catalogue; /* made when a path first needs it */
};

/* Never NULL: a module that cannot be read has no symbols and no units. */
struct module *module_of(struct address address);
