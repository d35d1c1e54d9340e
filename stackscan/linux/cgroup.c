#include "stackscan/linux/cgroup.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_NAME = 32 };

/* Files, and the starts of lines in memory.stat. Each list ends in NULL. */
struct version {
    const char *limits[3], *usage;
    const char *held[8]; /* what cannot be reclaimed */
    const char *cache[3];
    const char *inherited_limit;
};

static const struct version first_version = {
    {"memory.limit_in_bytes"},      "memory.usage_in_bytes",
    {"total_rss ", "total_shmem "}, {"total_active_file ", "total_inactive_file "},
    "hierarchical_memory_limit ",
};

static const struct version second_version = {
    {"memory.max", "memory.high"},
    "memory.current",
    {"anon ", "shmem ", "kernel_stack ", "pagetables ", "percpu ", "sock ", "slab_unreclaimable "},
    {"active_file ", "inactive_file "},
    NULL,
};

struct search {
    const char *root;
    uint64_t own_bytes;
    struct cgroup_memory found;
    const struct version *version;
    size_t length; /* of the folder in `path` */
    char path[PATH_MAX + LONGEST_NAME];
};

static uint64_t lower(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}

static bool append(struct search *search, const char *text, size_t length)
{
    if (length >= PATH_MAX - search->length) return false;
    memcpy(search->path + search->length, text, length);
    search->path[search->length += length] = '\0';
    return true;
}

static const char *path_of(struct search *search, const char *name)
{
    search->path[search->length] = '/';
    memcpy(search->path + search->length + 1, name, strlen(name) + 1);
    return search->path;
}

/* For no limit, version 2 says "max" and version 1 gives a huge number. */
static void parse_bytes(const char *text, void *bytes)
{
    enum { MOST_DIGITS = 18 };
    size_t digits = strspn(text, "0123456789");
    if (digits && digits <= MOST_DIGITS) *(uint64_t *)bytes = proc_parse(&text, 10);
}

static uint64_t bytes_in(struct search *search, const char *name, uint64_t otherwise)
{
    proc_each_line(path_of(search, name), parse_bytes, &otherwise);
    return otherwise;
}

struct breakdown {
    const struct version *version;
    uint64_t held, cache, inherited_limit;
};

static uint64_t bytes_after_any(const char *line, const char *const *names)
{
    uint64_t bytes = 0;
    for (const char *rest; *names; names++)
        if ((rest = proc_after(line, *names))) parse_bytes(rest, &bytes);
    return bytes;
}

static void add_to_breakdown(const char *line, void *context)
{
    struct breakdown *breakdown = context;
    const struct version *version = breakdown->version;
    breakdown->held += bytes_after_any(line, version->held);
    breakdown->cache += bytes_after_any(line, version->cache);
    const char *rest = version->inherited_limit ? proc_after(line, version->inherited_limit) : NULL;
    if (rest) parse_bytes(rest, &breakdown->inherited_limit);
}

/* The total counts caches of the kernel's too, so it is only the second choice. */
static uint64_t held_bytes(struct search *search, const struct breakdown *breakdown)
{
    if (breakdown->held) return breakdown->held;
    uint64_t total = bytes_in(search, search->version->usage, 0);
    return total - lower(breakdown->cache, total);
}

static bool exists(struct search *search, const char *name)
{
    return !system_call(SYS_faccessat, AT_FDCWD, path_of(search, name), F_OK);
}

/* A container cannot see the cgroups above its own, but version 1 tells their limit. Only the true
 * root has a release agent. */
static void read_folder(struct search *search, bool is_top)
{
    uint64_t limit = NO_MEMORY_LIMIT;
    for (const char *const *name = search->version->limits; *name; name++)
        limit = lower(limit, bytes_in(search, *name, NO_MEMORY_LIMIT));
    bool may_inherit =
        is_top && search->version->inherited_limit && !exists(search, "release_agent");
    if (limit == NO_MEMORY_LIMIT && !may_inherit) return;

    struct breakdown breakdown = {search->version, .inherited_limit = NO_MEMORY_LIMIT};
    proc_each_line(path_of(search, "memory.stat"), add_to_breakdown, &breakdown);
    limit = lower(limit, breakdown.inherited_limit);
    if (limit == NO_MEMORY_LIMIT) return;
    uint64_t held = held_bytes(search, &breakdown);
    if (held < search->own_bytes) held = search->own_bytes;
    search->found.limit = lower(search->found.limit, limit);
    search->found.room = lower(search->found.room, limit - lower(held, limit));
}

/* A container may have its own cgroup mounted as the root. The first parts of the path are then
 * missing, so a part that has no folder is passed over. */
static void read_down_to(struct search *search, const char *group)
{
    read_folder(search, true);
    for (size_t length; *group == '/' && group[1]; group += length) {
        size_t before = search->length;
        length = 1 + strcspn(group + 1, "/");
        if (!append(search, group, length)) return;
        if (exists(search, ""))
            read_folder(search, false);
        else
            search->length = before;
    }
}

/* A line is NUMBER:CONTROLLERS:PATH, and version 2 names no controllers. A path that starts by
 * going up is outside all that is mounted here. */
static void read_hierarchy(const char *line, void *context)
{
    struct search *search = context;
    const char *controllers = strchr(line, ':');
    const char *colon = controllers ? strchr(++controllers, ':') : NULL;
    if (!colon || proc_after(colon, ":/..")) return;
    size_t length = colon - controllers;
    if (length && !memmem(controllers, length, "memory", strlen("memory"))) return;
    search->version = length ? &first_version : &second_version;
    search->length = 0;
    if (append(search, search->root, strlen(search->root)) && append(search, "/", 1) &&
        append(search, controllers, length))
        read_down_to(search, colon + 1);
}

struct cgroup_memory cgroup_memory(struct cgroup_files files, uint64_t own_bytes)
{
    struct search search = {files.root, own_bytes, .found = {NO_MEMORY_LIMIT, NO_MEMORY_LIMIT}};
    proc_each_line(files.membership, read_hierarchy, &search);
    return search.found;
}
