#include "preload/names/module_files.h"

#include "stackscan/glibc/module_image.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/critical.h"

#include <sys/wait.h>
#include <unistd.h>

/* The command needs some descriptors for itself. */
enum { MOST_DESCRIPTORS = 512 };

struct wanted {
    struct module_file file; /* all zeros if the module is not wanted */
    bool needs_copy;
};

static struct region table = {.limit = MOST_MODULES * sizeof(struct wanted)};
static struct region path_region = {.limit = 256 << 20};
static struct text paths;

static int note_module(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)size, (void)unused;
    const Elf64_Phdr *segment = module->dlpi_phdr, *end = segment + module->dlpi_phnum;
    while (segment < end && segment->p_type != PT_LOAD) segment++;
    critical_enter();
    if (segment < end) locations_note_permanent(module->dlpi_addr + segment->p_vaddr);
    critical_leave();
    return 0;
}

void module_files_start(void)
{
    dl_iterate_phdr(note_module, NULL);
}

/* The program may have become a user who cannot read it. */
static bool is_at(const struct module_origin *origin, const char *path)
{
    return file_stamps_match(origin->stamp, file_stamp_of(path)) &&
           !system_call(SYS_faccessat, AT_FDCWD, path, R_OK);
}

bool module_files_is_at_risk(uint32_t module)
{
    const struct module_origin *origin = locations_origin(module);
    return !origin->is_permanent && locations_is_loaded(module) && !is_at(origin, origin->file);
}

/* If it was written over, as by cp, then the mapping shows the new bytes as well. */
static bool is_overwritten(const struct module_origin *origin, const char *path)
{
    struct file_stamp now = file_stamp_of(path);
    return now.inode && now.inode == origin->stamp.inode && now.device == origin->stamp.device &&
           !file_stamps_match(now, origin->stamp);
}

static const char *present_path(const struct module_origin *origin)
{
    size_t start = paths.length;
    enum mapped_name name =
        mapped_file_append_name(&paths, origin->mapping.start, origin->mapping.end);
    text_append(&paths, "", 1);
    return name == MAPPED_NAME_UNKNOWN || paths.truncated ? origin->file : paths.bytes + start;
}

static int kept_if_valid(long descriptor)
{
    if (descriptor >= MOST_DESCRIPTORS) system_close((int)descriptor);
    return descriptor > 0 && descriptor < MOST_DESCRIPTORS ? (int)descriptor : 0;
}

static struct wanted find(location where)
{
    const struct module_origin *origin = locations_origin(location_module(where));
    const char *build_id = location_build_id(where);
    struct module_file file = {origin->file, build_id, 0};
    if (*file.path != '/' || is_at(origin, file.path)) return (struct wanted){file, false};

    bool is_loaded = locations_is_loaded(location_module(where));
    file.path = is_loaded ? present_path(origin) : location_path(where);
    if (is_at(origin, file.path)) return (struct wanted){file, false};

    if (!*build_id) file.build_id = "none";
    if (!is_loaded || (!*build_id && is_overwritten(origin, file.path)))
        return (struct wanted){file, false};
    if (origin->is_executable)
        file.descriptor =
            kept_if_valid(system_call(SYS_openat, AT_FDCWD, "/proc/self/exe", O_RDONLY));
    if (file.descriptor) return (struct wanted){file, false};
    file.descriptor = kept_if_valid(system_call(SYS_memfd_create, "houki", 0));
    return (struct wanted){file, file.descriptor != 0};
}

static uint32_t wanted_count(void)
{
    return table.size / sizeof(struct wanted);
}

static struct wanted *wanted_at(uint32_t module)
{
    return (struct wanted *)table.base + module;
}

void module_files_begin(void)
{
    region_shrink(&table, 0);
    paths = text_in_region(&path_region);
}

void module_files_want(location where)
{
    struct wanted *wanted = region_element(&table, location_module(where), sizeof *wanted);
    if (wanted && !wanted->file.path) *wanted = find(where);
}

static void empty(int descriptor)
{
    system_call(SYS_ftruncate, descriptor, 0);
}

/* A copy that failed is left empty. */
static _Noreturn void take_copies(void)
{
    for (uint32_t module = 1; module < wanted_count(); module++) {
        int descriptor = wanted_at(module)->file.descriptor;
        if (wanted_at(module)->needs_copy &&
            !mapped_file_take_elf(locations_origin(module)->mapping.start, descriptor))
            empty(descriptor);
    }
    for (;;) system_call(SYS_exit_group, 0);
}

static bool take_copies_in_child(void)
{
    long child = system_call(SYS_clone, CLONE_UNTRACED);
    if (!child) take_copies();
    int status = -1;
    while (child > 0 && system_call(SYS_wait4, child, &status, __WCLONE, NULL) == -EINTR) continue;
    return !status;
}

/* The program runs meanwhile, and may have put something else at the module's address. */
static void complete_copy(uint32_t module, bool has_child_finished)
{
    const struct module_origin *origin = locations_origin(module);
    int descriptor = wanted_at(module)->file.descriptor;
    if (!has_child_finished) empty(descriptor);
    bool is_good = system_call(SYS_lseek, descriptor, 0, SEEK_END) > 0 ||
                   module_image_write(origin->mapping.start, origin->bias, descriptor);
    if (!is_good || !locations_is_loaded(module)) empty(descriptor);
}

void module_files_open(void)
{
    bool needs_child = false;
    for (uint32_t module = 1; module < wanted_count(); module++)
        needs_child |= wanted_at(module)->needs_copy;
    bool has_child_finished = needs_child && take_copies_in_child();
    for (uint32_t module = 1; module < wanted_count(); module++)
        if (wanted_at(module)->needs_copy) complete_copy(module, has_child_finished);
}

struct module_file module_files_of(location where)
{
    uint32_t module = location_module(where);
    if (module < wanted_count() && wanted_at(module)->file.path) return wanted_at(module)->file;
    const char *build_id = location_build_id(where);
    return (struct module_file){location_path(where), *build_id ? build_id : "none", 0};
}
