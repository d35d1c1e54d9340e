#include "tools/houki/checking/absence.h"

#include "tools/houki/common.h"
#include "tools/houki/program.h"
#include "tools/houki/report/document.h"

#include <string.h>
#include <sys/wait.h>

static struct absence cut_short(const char *name)
{
    static const struct absence known[] = {
        {"seccomp", "the check ended early, at seccomp: nothing can be seen under its filter"},
        {"chroot", "the check ended early, at chroot: nothing can be seen without /proc"},
        {"second_allocator", "it has a malloc of its own, or uses a second allocator, whose "
                             "blocks cannot be seen"},
    };
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (!strcmp(known[i].name, name)) return known[i];
    return (struct absence){name, text_format("its last check could not be made (%s)", name)};
}

static struct absence killed_by(int signal)
{
    const char *name = sigabbrev_np(signal);
    return (struct absence){"killed", name ? text_format("it was killed by SIG%s", name)
                                           : text_format("it was killed by signal %d", signal)};
}

/* A name without a slash was probably looked for in PATH. */
static const char *obstacle_in_file(const json_t *entry)
{
    const char *file = field_string(entry, "file"), *folder = field_string(entry, "folder");
    bool is_relative = *file != '/' && strchr(file, '/') && *folder;
    return *file ? program_obstacle(is_relative ? text_format("%s/%s", folder, file) : file) : NULL;
}

static struct absence never_started(const char *obstacle)
{
    return (struct absence){
        "not_loaded", obstacle ? text_format("Houki cannot be loaded into it: %s", obstacle)
                               : "Houki never started in it: its environment lacked LD_PRELOAD or "
                                 "this run's HOUKI_REPORT, or it could not be run"};
}

struct absence absence_of(const json_t *entry)
{
    bool has_status = json_object_get(entry, "status");
    int status = (int)field_number(entry, "status");
    bool has_started = field_is(entry, "note", "start") || field_is(entry, "note", "fork");
    if (json_object_get(entry, "cut_short")) return cut_short(field_string(entry, "cut_short"));
    if (!has_started) return never_started(obstacle_in_file(entry));
    if (field_is(entry, "mode", "off")) return (struct absence){"off", "it ran in mode off"};
    if (has_status && WIFSIGNALED(status) && !json_object_get(entry, "is_ending"))
        return killed_by(WTERMSIG(status));
    if (json_object_get(entry, "is_running"))
        return (struct absence){"still_running", "it was still running when the wait for it "
                                                 "ended; stop it first, or raise --wait"};
    if (has_status && WTERMSIG(status) == SIGKILL) return killed_by(SIGKILL);
    if (json_object_get(entry, "is_ending"))
        return (struct absence){"no_report", "it could not finish its report"};
    if (has_status)
        return (struct absence){"raw_exit", "it ended by a direct system call, without libc's "
                                            "exit, as Go programs do"};
    return (struct absence){"no_report", "it ended without a report: it was killed, or it ended "
                                         "without libc's exit, as Go programs do"};
}
