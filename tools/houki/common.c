#include "tools/houki/common.h"

#include "tools/houki/message.h"

#include <errno.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

char *text_format(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) message_exit(STATUS_REFUSED, "out of memory");
    return text;
}

bool text_starts_with(const char *text, const char *prefix)
{
    return !strncmp(text, prefix, strlen(prefix));
}

const char *path_last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool path_is_same_file(const char *one, const char *other)
{
    struct stat first, second;
    return !stat(one, &first) && !stat(other, &second) && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

bool path_is_writable(const char *path)
{
    struct stat file;
    if (stat(path, &file))
        return errno == ENOENT && *path && !access(dirname(text_format("%s", path)), W_OK | X_OK);
    errno = EISDIR;
    return !S_ISDIR(file.st_mode) && !access(path, W_OK);
}

void environment_set(const char *name, const char *value)
{
    if (setenv(name, value, true)) message_exit(STATUS_REFUSED, "out of memory");
}
