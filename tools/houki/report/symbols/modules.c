#include "tools/houki/report/symbols/modules.h"

#include "tools/houki/report/memory.h"

#include <search.h>
#include <string.h>

static void *adopted;

static int by_build(const void *left, const void *right)
{
    const struct module *a = left, *b = right;
    return strcmp(a->path, b->path) ?: strcmp(a->build_id, b->build_id);
}

static int by_build_and_descriptor(const void *left, const void *right)
{
    const struct module *a = left, *b = right;
    return by_build(a, b) ?: a->descriptor - b->descriptor;
}

static struct module *unopened(struct address address)
{
    struct module *module = memory_array(1, sizeof *module);
    module->path = memory_copy(address.module);
    module->build_id = memory_copy(address.build_id);
    return module;
}

void symbolize_adopt(struct address address)
{
    struct module key = {.path = address.module, .build_id = address.build_id};
    struct module **known = tfind(&key, &adopted, by_build);
    if (!known) known = memory_checked(tsearch(unopened(address), &adopted, by_build));
    (*known)->descriptor = address.descriptor;
}

struct module *module_of(struct address address)
{
    static void *modules;
    struct module key = {
        .path = address.module, .build_id = address.build_id, .descriptor = address.descriptor};
    struct module **known = key.descriptor ? NULL : tfind(&key, &adopted, by_build);
    if (known) key.descriptor = (*known)->descriptor;
    if ((known = tfind(&key, &modules, by_build_and_descriptor))) return *known;

    struct module *module = unopened(address);
    module->descriptor = key.descriptor;
    module->files = files_open(module->path, module->build_id, module->descriptor);
    module->symbols = symbol_table_read(&module->files);
    module->units = units_read(&module->files);
    memory_checked(tsearch(module, &modules, by_build_and_descriptor));
    return module;
}
