#include "tools/houki/launch.h"

#include "tools/houki/common.h"
#include "tools/houki/destination.h"
#include "tools/houki/library.h"
#include "tools/houki/message.h"
#include "tools/houki/probe.h"
#include "tools/houki/program.h"
#include "tools/houki/settings.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The name of the process that the library is meant to act in, which is what %e will stand for.
 * HOUKI_ONLY may pick a script by its file's name, but the process has its interpreter's. */
static const char *acting_name(const struct program *program, const char *only)
{
    if (!only || !strcmp(path_last_part(only), path_last_part(program->path)))
        return program->process_name;
    return path_last_part(only);
}

/* Inside another run, an inherited destination holds what that run's processes have written. */
static bool owns_destination(const struct setting *setting)
{
    return setting->is_destination && (settings_was_set_by_flag(setting) || !library_is_loaded());
}

static void start_destinations(const struct program *program, const struct library *library,
                               const char *name)
{
    const char *const needed[] = {program->path, program->binary, library->path, NULL};
    for (const struct setting *setting = settings; setting->flag; setting++)
        if (setting->is_destination) destination_protect(setting->variable, name, needed);
    for (const struct setting *setting = settings; setting->flag; setting++)
        if (owns_destination(setting)) destination_start_fresh(setting->variable, name);
}

void launch(char **arguments)
{
    struct library library = library_find();
    struct program program = program_find(*arguments);
    const char *only = settings_value("HOUKI_ONLY");
    for (const struct setting *setting = settings; setting->flag; setting++)
        if (setting->is_destination) destination_make_absolute(setting->variable);
    probe_check(&library, only ? only : program.process_name);

    /* Files change only now that everything has been checked. */
    start_destinations(&program, &library, acting_name(&program, only));
    library_preload(&library);

    /* The path has a slash, so execvp adds only this: /bin/sh runs a script without a #! line. */
    execvp(program.path, arguments);
    message_exit(errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN, "cannot run %s: %s",
                 program.path, strerror(errno));
}
