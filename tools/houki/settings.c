#include "tools/houki/settings.h"

#include "tools/houki/common.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define INDENT "                          "

const struct setting settings[] = {
    {"--mode", "HOUKI_MODE", "MODE",
     "collect (default), report, ignore-free,\n" INDENT "quarantine, check or off", false},
    {"--collector", "HOUKI_COLLECTOR", "NAME",
     "lazy (default), mark-sweep, mostly-parallel,\n" INDENT
     "incremental, generational or snapshot",
     false},
    {"--trigger", "HOUKI_TRIGGER", "NAME", "stack (default) or volume", false},
    {"--tracker", "HOUKI_TRACKER", "NAME", "how writes are tracked: uffd or mprotect", false},
    {"--plain-stop", "HOUKI_PLAIN_STOP", "SIZE", "mark this much in one stop (default 2M)", false},
    {"--min-heap", "HOUKI_MIN_HEAP", "SIZE", "growth below which nothing is collected, such as 8M",
     false},
    {"--max-heap", "HOUKI_MAX_HEAP", "SIZE", "collect harder near it; past it malloc fails", false},
    {"--growth", "HOUKI_GROWTH", "PERCENT", "growth between collections, relative to live bytes",
     false},
    {"--pointers", "HOUKI_POINTERS", "WHICH",
     "any (default): also unaligned and tagged;\n" INDENT "or aligned", false},
    {"--grace", "HOUKI_GRACE", "SIZE", "lost memory of each size to spare (default 2M)", false},
    {"--io-uring", "HOUKI_IO_URING", "ACTION", "while it is in use: wait (default) or reclaim",
     false},
    {"--known", "HOUKI_KNOWN", "ACTION", "fontconfig's blocks in reports: hide (default) or list",
     false},
    {"--stats", "HOUKI_STATS", "DESTINATION", "write statistics there at exit", true},
    {"--report", "HOUKI_REPORT", "DESTINATION", "write leak or garbage reports there", true},
    {"--report-signal", "HOUKI_REPORT_SIGNAL", "NAME", "also report on this signal, such as USR2",
     false},
    {"--report-every", "HOUKI_REPORT_EVERY", "SECONDS", "also report this often", false},
    {"--reachable", "HOUKI_REACHABLE", NULL, "also list the live heap, and what holds it", false},
    {"--suppressions", "HOUKI_SUPPRESSIONS", "FILE",
     "leave out what its rules match, in LeakSanitizer's\n" INDENT
     "or Valgrind's syntax; may be repeated",
     false},
    {"--exitcode", "HOUKI_EXITCODE", "STATUS", "exit with this if there are leaks", false},
    {"--stack-depth", "HOUKI_STACK_DEPTH", "FRAMES", "to record for each allocation (default 30)",
     false},
    {"--keep", "HOUKI_KEEP", "PATTERNS", "never reclaim what these functions or modules allocate",
     false},
    {"--only", "HOUKI_ONLY", "NAME", "act only in processes of this name", false},
    {0},
};

static bool set_by_flag[sizeof settings / sizeof *settings];

const struct setting *settings_with_flag(const char *flag)
{
    for (const struct setting *setting = settings; setting->flag; setting++)
        if (!strcmp(setting->flag, flag)) return setting;
    return NULL;
}

const char *settings_value(const char *variable)
{
    const char *value = getenv(variable);
    if (!value) return NULL;
    while (isspace((unsigned char)*value)) value++;
    int length = strlen(value);
    while (length && isspace((unsigned char)value[length - 1])) length--;
    return length ? text_format("%.*s", length, value) : NULL;
}

static const char *with_earlier_files(const struct setting *setting, const char *path)
{
    const char *earlier =
        settings_was_set_by_flag(setting) ? settings_value(setting->variable) : NULL;
    path = realpath(path, NULL) ?: path;
    return earlier ? text_format("%s:%s", earlier, path) : path;
}

void settings_set_by_flag(const struct setting *setting, const char *value)
{
    if (*value && !strcmp(setting->variable, "HOUKI_SUPPRESSIONS"))
        value = with_earlier_files(setting, value);
    environment_set(setting->variable, value);
    set_by_flag[setting - settings] = true;
}

bool settings_was_set_by_flag(const struct setting *setting)
{
    return set_by_flag[setting - settings];
}
