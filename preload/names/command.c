#include "preload/names/command.h"

#include "stackscan/glibc/modules.h"
#include "stackscan/linux/system.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_ARGUMENTS = 8 };

static char path[PATH_MAX + 32];

/* Whoever could write the library is trusted already, and nobody else is. */
static bool is_trusted(const struct stat *library)
{
    struct stat command = {0};
    return !system_call(SYS_newfstatat, AT_FDCWD, path, &command, 0) && S_ISREG(command.st_mode) &&
           (command.st_uid == library->st_uid || command.st_uid == 0);
}

void command_find(void)
{
    static const char *const places[] = {"/houki", "/../bin/houki", "/../../bin/houki"};
    struct stat library = {0};
    if (realpath(module_at((uintptr_t)path).map->l_name, path) &&
        !system_call(SYS_newfstatat, AT_FDCWD, path, &library, 0)) {
        char *name = strrchr(path, '/');
        for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
            memcpy(name, places[i], strlen(places[i]) + 1);
            if (is_trusted(&library)) return;
        }
    }
    *path = '\0';
}

bool command_ask(const char *const *arguments, filter_input *input, void *argument,
                 struct text *output)
{
    const char *line[MOST_ARGUMENTS + 1] = {path};
    for (size_t i = 1; i < MOST_ARGUMENTS && *arguments; i++) line[i] = *arguments++;
    return *path && hidden_process_filter(line, input, argument, output);
}

static const struct text *as_it_is(void *input)
{
    return input;
}

bool command_filter(const char *const *arguments, const struct text *input, struct text *output)
{
    return command_ask(arguments, as_it_is, (void *)input, output);
}
