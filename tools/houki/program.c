#include "tools/houki/program.h"

#include "tools/houki/common.h"
#include "tools/houki/executable.h"
#include "tools/houki/message.h"
#include "tools/houki/privilege.h"

#include <errno.h>
#include <fcntl.h>
#include <paths.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* execvp's, for when PATH is not set. */
#define DEFAULT_PATH "/bin:/usr/bin"

/* The kernel's limit on scripts whose interpreters are scripts. */
enum { MOST_SCRIPTS = 5 };

/* One file on the way from the name that the user gave to the binary that runs. */
struct step {
    const char *path;
    const char *subject; /* what a message calls it */
};

/* The error that exec would give for the file's type and permissions, or 0. */
static int access_error(const char *path)
{
    struct stat status;
    if (stat(path, &status)) return errno;
    if (!S_ISREG(status.st_mode)) return S_ISDIR(status.st_mode) ? EISDIR : EACCES;
    return faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) ? errno : 0;
}

static void require_access(struct step step)
{
    int error = access_error(step.path);
    if (error)
        message_exit(error == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN, "cannot run %s: %s",
                     step.subject, strerror(error));
}

/* Failing an executable file, the first of that name, for a better message than "not found". */
static const char *look_for(const char *name)
{
    if (strchr(name, '/')) return name;
    const char *folders = getenv("PATH"), *unusable = NULL;
    char *rest = text_format("%s", folders ? folders : DEFAULT_PATH);
    for (const char *folder; (folder = strsep(&rest, ":"));) {
        const char *path = text_format("%s/%s", *folder ? folder : ".", name);
        int error = access_error(path);
        if (!error) return path;
        if (!unusable && error == EACCES && !access(path, F_OK)) unusable = path;
    }
    return unusable;
}

static const char *search(const char *name)
{
    const char *path = look_for(name);
    if (!path) message_exit(STATUS_NOT_FOUND, "cannot run '%s': not found in PATH", name);
    return path;
}

static const char *obstacle_in(const char *path, const struct executable *file)
{
    switch (file->kind) {
    case EXECUTABLE_STATIC: return "it is statically linked, so it loads no libraries";
    case EXECUTABLE_32_BIT: return "it is a 32-bit program, and Houki is 64-bit";
    case EXECUTABLE_FOREIGN: return "it is built for another architecture";
    default: break;
    }
    if (file->kind == EXECUTABLE_DYNAMIC &&
        text_starts_with(path_last_part(file->interpreter), "ld-musl"))
        return "it is linked against musl, and Houki needs glibc";
    const char *privilege = privilege_gained_by(path);
    return privilege ? text_format("%s, so the loader ignores LD_PRELOAD", privilege) : NULL;
}

static void require_preloadable(struct step step, const struct executable *file)
{
    if (file->kind == EXECUTABLE_INVALID)
        message_exit(STATUS_CANNOT_RUN, "cannot run %s: it is neither a program nor a script",
                     step.subject);
    const char *obstacle = obstacle_in(step.path, file), *loader = file->interpreter;
    if (obstacle)
        message_exit(STATUS_REFUSED, "cannot preload Houki into %s: %s", step.subject, obstacle);
    if (file->kind == EXECUTABLE_DYNAMIC)
        require_access(
            (struct step){loader, text_format("%s (the loader of %s)", loader, step.path)});
}

const char *program_obstacle(const char *name)
{
    const char *path = look_for(name);
    for (int scripts = 0; path && !access_error(path) && scripts <= MOST_SCRIPTS; scripts++) {
        struct executable file = executable_read(path);
        if (file.kind != EXECUTABLE_SCRIPT) return obstacle_in(path, &file);
        path = file.interpreter;
    }
    return NULL;
}

static struct step interpreter_step(const char *path, const char *script)
{
    return (struct step){path, text_format("%s (the interpreter of %s)", path, script)};
}

/* Only `#!/usr/bin/env NAME` is followed: options and assignments change what env would find. */
static bool is_plain_env(const struct executable *script)
{
    return !strcmp(path_last_part(script->interpreter), "env") && *script->argument &&
           *script->argument != '-' && !strpbrk(script->argument, "= \t");
}

static const char *interpreter_of(const struct executable *script, const char *path)
{
    if (!script->interpreter) return _PATH_BSHELL;
    if (!is_plain_env(script)) return script->interpreter;
    require_access(interpreter_step(script->interpreter, path));
    return search(script->argument);
}

struct program program_find(const char *name)
{
    const char *path = search(name);
    struct step step = {path, path};
    for (int scripts = 0; scripts <= MOST_SCRIPTS; scripts++) {
        require_access(step);
        struct executable file = executable_read(step.path);
        if (file.kind != EXECUTABLE_SCRIPT) {
            require_preloadable(step, &file);
            return (struct program){path, step.path, path_last_part(step.path)};
        }
        step = interpreter_step(interpreter_of(&file, step.path), step.path);
    }
    message_exit(STATUS_CANNOT_RUN, "cannot run %s: too many levels of #! lines", path);
}
