#include "tools/houki/doctor/memory_limit.h"

#include "stackscan/linux/cgroup.h"
#include "tools/houki/common.h"
#include "tools/houki/doctor/finding.h"

#include <stddef.h>
#include <sys/resource.h>

static uint64_t limit_of_resource(int resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY ? NO_MEMORY_LIMIT
                                                                          : limit.rlim_cur;
}

void memory_limit_examine(void)
{
    const struct {
        const char *name, *consequence;
        uint64_t bytes;
    } limits[] = {
        {"RLIMIT_AS", "Houki collects before malloc fails", limit_of_resource(RLIMIT_AS)},
        {"RLIMIT_DATA", "the mprotect tracker is not used", limit_of_resource(RLIMIT_DATA)},
        {"cgroup", "Houki collects more often near it",
         cgroup_memory(CGROUP_OF_THIS_PROCESS, 0).limit},
    };
    const char *text = NULL;
    for (size_t i = 0; i < sizeof limits / sizeof *limits; i++)
        if (limits[i].bytes != NO_MEMORY_LIMIT)
            text = text_format("%s%s%s %lu MiB: %s", text ? text : "", text ? "; " : "",
                               limits[i].name, limits[i].bytes >> 20, limits[i].consequence);
    finding_print("memory limit", text ? VERDICT_NOTE : VERDICT_OK, "%s", text ? text : "none");
}
