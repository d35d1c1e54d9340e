#include "tools/houki/inspect/modules.h"

#include "tools/houki/common.h"
#include "tools/houki/report/document.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/symbolizer.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* From each build id that cannot be read to its module's path. The parser has limited the depth. */
static void find_missing(json_t *value, json_t *missing, json_t *seen) // NOLINT(misc-no-recursion)
{
    const char *build_id = field_string(value, "build_id");
    if (*build_id && !json_object_get(seen, build_id)) {
        json_object_set_new(seen, build_id, json_true());
        if (!symbolize_can_read((struct address){field_string(value, "module"), build_id, 0, 0}))
            json_object_set(missing, build_id, json_object_get(value, "module"));
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        find_missing(json_array_get(value, i), missing, seen);
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
        find_missing(json_object_iter_value(at), missing, seen);
}

static char *build_id_of(int file)
{
    enum { LONGEST = 64 };
    char digits[2 * LONGEST + 1] = "";
    const void *bytes = NULL;
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(file, ELF_C_READ_MMAP, NULL);
    ssize_t length = elf ? dwelf_elf_gnu_build_id(elf, &bytes) : 0;
    for (ssize_t i = 0; i < length && i < LONGEST; i++)
        snprintf(digits + 2 * i, 3, "%02x", ((const unsigned char *)bytes)[i]);
    elf_end(elf);
    return memory_copy(digits);
}

/* Opening a device could have effects. */
static void try_file(const struct target *target, const char *path, json_t *missing)
{
    struct stat facts;
    if (fstatat(target->folder, path, &facts, 0) || !S_ISREG(facts.st_mode)) return;
    int file = openat(target->folder, path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0) return;
    char *build_id = build_id_of(file);
    const char *module = json_string_value(json_object_get(missing, build_id));
    if (module) symbolize_adopt((struct address){module, build_id, 0, file});
    if (!module) close(file);
    json_object_del(missing, build_id);
    free(build_id);
}

/* Only root may open a mapping's own file. */
static void try_mappings(const struct target *target, json_t *missing)
{
    FILE *maps = target_open_maps(target);
    char *line = NULL;
    for (size_t size = 0; maps && json_object_size(missing) && getline(&line, &size, maps) > 0;) {
        const char *path = strchr(line, '/');
        if (!path || !strstr(line, " r-xp ")) continue;
        try_file(target, text_format("root%.*s", (int)strcspn(path, "\n"), path), missing);
        char *rest;
        unsigned long start = strtoul(line, &rest, 16), end = strtoul(rest + 1, NULL, 16);
        try_file(target, text_format("map_files/%lx-%lx", start, end), missing);
    }
    free(line);
    if (maps) fclose(maps);
}

void modules_adopt(const struct target *target, json_t *report)
{
    json_t *missing = memory_checked(json_object()), *seen = memory_checked(json_object());
    find_missing(report, missing, seen);
    if (json_object_size(missing)) try_file(target, "exe", missing);
    if (json_object_size(missing)) try_mappings(target, missing);
    json_decref(missing);
    json_decref(seen);
}
