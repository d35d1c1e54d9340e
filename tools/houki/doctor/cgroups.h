/* Reading the memory limit of a cgroup, of either version. */
#pragma once
#include <stdint.h>

#define NO_MEMORY_LIMIT UINT64_MAX

/* The lowest limit on the cgroups that `membership` lists, as /proc/self/cgroup does, and on those
 * above them. `root` is where they are mounted. */
uint64_t cgroups_memory_limit(const char *membership, const char *root);
