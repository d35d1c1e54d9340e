#include "tools/houki/settings.h"

#include "tools/houki/common.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

const struct setting settings[] = {
    {"--mode", "HOUKI_MODE", "MODE", "collect (default), ignore-free or off", false},
    {"--collector", "HOUKI_COLLECTOR", "NAME", "lazy (default) or mark-sweep", false},
    {"--min-heap", "HOUKI_MIN_HEAP", "SIZE", "growth below which nothing is collected, such as 8M",
     false},
    {"--max-heap", "HOUKI_MAX_HEAP", "SIZE", "collect harder near it; past it malloc fails", false},
    {"--growth", "HOUKI_GROWTH", "PERCENT", "growth between collections, relative to live bytes",
     false},
    {"--stats", "HOUKI_STATS", "DESTINATION", "write statistics there at exit", true},
    {"--only", "HOUKI_ONLY", "NAME", "act only in processes of this name", false},
    {0},
};

static bool set_by_flag[sizeof settings / sizeof *settings];

const char *settings_value(const char *variable)
{
    const char *value = getenv(variable);
    if (!value) return NULL;
    while (isspace((unsigned char)*value)) value++;
    int length = strlen(value);
    while (length && isspace((unsigned char)value[length - 1])) length--;
    return length ? text_format("%.*s", length, value) : NULL;
}

void settings_set_by_flag(const struct setting *setting, const char *value)
{
    environment_set(setting->variable, value);
    set_by_flag[setting - settings] = true;
}

bool settings_was_set_by_flag(const struct setting *setting)
{
    return set_by_flag[setting - settings];
}
