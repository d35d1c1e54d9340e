#include "tools/houki/doctor/system.h"

#include "tools/houki/common.h"
#include "tools/houki/doctor/finding.h"
#include "tools/houki/doctor/memory_limit.h"

#include <errno.h>
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/utsname.h>
#include <unistd.h>

static void examine_libc(void)
{
    const char *version = gnu_get_libc_version();
    if (strverscmp(version, "2.34") >= 0)
        finding_print("libc", VERDICT_OK, "glibc %s", version);
    else
        finding_print("libc", VERDICT_FAILED, "glibc %s; the library needs 2.34", version);
}

/* No version is asked for: sandboxes make theirs up, and the trials show what works. */
static void examine_kernel(void)
{
    struct utsname name;
    if (uname(&name))
        finding_print("kernel", VERDICT_NOTE, "unknown (%s)", strerror(errno));
    else
        finding_print("kernel", VERDICT_OK, "%s %s on %s", name.sysname, name.release,
                      name.machine);
}

/* NULL if it opens. */
static const char *problem_opening(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) return text_format("cannot read %s (%s)", path, strerror(errno));
    close(descriptor);
    return NULL;
}

static const char *problem_with_proc(void)
{
    const char *problem = problem_opening("/proc/self/task");
    if (!problem) problem = problem_opening("/proc/self/maps");
    if (problem) return problem;
    char own_id[32] = "";
    bool is_ours = readlink("/proc/self", own_id, sizeof own_id - 1) > 0 &&
                   strtol(own_id, NULL, 10) == getpid();
    return is_ours ? NULL : "it belongs to another PID namespace";
}

static void examine_proc(void)
{
    const char *problem = problem_with_proc();
    if (problem)
        finding_print("/proc", VERDICT_FAILED, "%s; Houki cannot find threads or roots", problem);
    else if ((problem = problem_opening("/proc/self/pagemap")))
        finding_print("/proc", VERDICT_NOTE, "%s; pauses may be longer", problem);
    else
        finding_print("/proc", VERDICT_OK, "shows threads, mappings and pages");
}

static void examine_seccomp(void)
{
    int mode = prctl(PR_GET_SECCOMP);
    if (mode > 0)
        finding_print("seccomp", VERDICT_NOTE,
                      "a filter is in force; the trials below show what it allows");
    else if (mode < 0 && errno != EINVAL)
        finding_print("seccomp", VERDICT_NOTE, "unknown (%s); a filter may be refusing to say",
                      strerror(errno));
    else
        finding_print("seccomp", VERDICT_OK, "no filter");
}

void system_examine(void)
{
    examine_libc();
    examine_kernel();
    examine_proc();
    examine_seccomp();
    memory_limit_examine();
}
