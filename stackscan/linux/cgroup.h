/* How much memory a process's cgroup allows, and how much of that is left, in either version. It
 * reads files as proc.h does, with the same rules. */
#pragma once
#include <stdint.h>

#define NO_MEMORY_LIMIT UINT64_MAX

struct cgroup_files {
    const char *membership; /* lists the process's cgroups */
    const char *root;       /* where they are mounted */
};

#define CGROUP_OF_THIS_PROCESS ((struct cgroup_files){"/proc/self/cgroup", "/sys/fs/cgroup"})

/* Each is the lowest of the cgroup and those above it, or NO_MEMORY_LIMIT. */
struct cgroup_memory {
    uint64_t limit;
    uint64_t room; /* beside what all its processes hold and the kernel cannot reclaim */
};

/* A cgroup is taken to hold at least `own_bytes`, whatever its files say. */
struct cgroup_memory cgroup_memory(struct cgroup_files files, uint64_t own_bytes);
