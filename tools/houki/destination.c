#include "tools/houki/destination.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/settings.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct expansion {
    const char *path;
    bool is_per_process; /* it had %p or %e */
};

static const char *pattern_of(const char *variable)
{
    const char *value = settings_value(variable);
    return value && strcasecmp(value, "stderr") != 0 ? value : NULL;
}

void destination_make_absolute(const char *variable)
{
    const char *pattern = pattern_of(variable);
    if (!pattern || *pattern == '/') return;

    char folder[PATH_MAX], quoted[2 * PATH_MAX], *end = quoted;
    if (!getcwd(folder, sizeof folder))
        message_exit(STATUS_REFUSED, "%s: cannot find the working folder: %s", variable,
                     strerror(errno));
    for (const char *at = folder; *at; at++) {
        if (*at == '%') *end++ = '%';
        *end++ = *at;
    }
    environment_set(variable, text_format("%.*s/%s", (int)(end - quoted), quoted, pattern));
}

/* The program will have this process's id. */
static struct expansion expand(const char *pattern, const char *name)
{
    struct expansion result = {.path = ""};
    for (const char *percent; (percent = strchr(pattern, '%'));) {
        char letter = percent[1];
        bool varies = letter == 'p' || letter == 'e';
        const char *value = !varies ? "%" : letter == 'e' ? name : text_format("%d", getpid());
        result.path =
            text_format("%s%.*s%s", result.path, (int)(percent - pattern), pattern, value);
        result.is_per_process |= varies;
        pattern = percent + (varies || letter == '%' ? 2 : 1);
    }
    result.path = text_format("%s%s", result.path, pattern);
    return result;
}

void destination_protect(const char *variable, const char *name, const char *const *needed)
{
    const char *pattern = pattern_of(variable);
    for (; pattern && *needed; needed++)
        if (path_is_same_file(expand(pattern, name).path, *needed))
            message_exit(STATUS_REFUSED, "%s would overwrite %s, which is about to be run",
                         variable, *needed);
}

/* As /dev/stderr is under `2>>log`: whoever opened the file has chosen whether to empty it. */
static bool is_already_open(const char *path)
{
    DIR *descriptors = opendir("/proc/self/fd");
    if (!descriptors) return false;
    bool is_open = false;
    for (const struct dirent *entry; !is_open && (entry = readdir(descriptors));)
        is_open = path_is_same_file(path, text_format("/proc/self/fd/%s", entry->d_name));
    closedir(descriptors);
    return is_open;
}

/* A per-process file is not created, because that process may never write: it can exec another
 * program, or be left out by HOUKI_ONLY. */
static bool needs_starting(struct expansion file)
{
    struct stat status;
    if (stat(file.path, &status)) return !file.is_per_process;
    return S_ISREG(status.st_mode) && !is_already_open(file.path);
}

void destination_start_fresh(const char *variable, const char *name)
{
    const char *pattern = pattern_of(variable);
    if (!pattern) return;
    struct expansion file = expand(pattern, name);
    if (!needs_starting(file)) return;

    int descriptor = open(file.path, O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY | O_NONBLOCK, 0600);
    if (descriptor < 0)
        message_exit(STATUS_REFUSED, "%s: cannot write %s: %s", variable, file.path,
                     strerror(errno));
    close(descriptor);
}
