#include "tools/houki/doctor/cgroups.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t lower(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}

/* For no limit, version 2 says "max" and version 1 gives a huge number. */
static uint64_t limit_in(const char *path)
{
    char text[32] = "", *end;
    FILE *file = fopen(path, "re");
    if (!file) return NO_MEMORY_LIMIT;
    if (!fgets(text, sizeof text, file)) *text = '\0';
    fclose(file);
    uint64_t limit = strtoull(text, &end, 10);
    return end == text || limit >> 62 ? NO_MEMORY_LIMIT : limit;
}

/* A container may have its own cgroup mounted as the root, so a missing folder ends nothing. */
static uint64_t lowest_on_path(const char *root, const char *controllers, char *group,
                               const char *file)
{
    uint64_t limit = NO_MEMORY_LIMIT;
    for (char *end = strchr(group, '\0'); end; end = strrchr(group, '/')) {
        *end = '\0';
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%s/%s%s/%s", root, controllers, group, file) < PATH_MAX)
            limit = lower(limit, limit_in(path));
    }
    return limit;
}

/* A line is NUMBER:CONTROLLERS:PATH, and version 2 names no controllers. */
static uint64_t limit_for_line(char *line, const char *root)
{
    strsep(&line, ":");
    const char *controllers = strsep(&line, ":");
    if (!line) return NO_MEMORY_LIMIT;
    line[strcspn(line, "\n")] = '\0';
    if (!*controllers) return lowest_on_path(root, "", line, "memory.max");
    if (!strstr(controllers, "memory")) return NO_MEMORY_LIMIT;
    return lowest_on_path(root, controllers, line, "memory.limit_in_bytes");
}

uint64_t cgroups_memory_limit(const char *membership, const char *root)
{
    uint64_t limit = NO_MEMORY_LIMIT;
    FILE *file = fopen(membership, "re");
    if (!file) return limit;
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, file) > 0;)
        limit = lower(limit, limit_for_line(line, root));
    free(line);
    fclose(file);
    return limit;
}
