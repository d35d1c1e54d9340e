#include "tools/houki/report/formats/uris.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* An absolute path without `.` or `..`, and empty for the root. It goes by the text alone, as the
 * file may be on another machine. */
static char *tidied(const char *folder, const char *path)
{
    char *parts = memory_format("%s/%s", *path == '/' ? "" : folder, path);
    char *tidy = memory_array(strlen(parts) + 2, 1), *end = tidy;
    for (char *part, *rest = parts; (part = strtok_r(rest, "/", &rest));) {
        if (!strcmp(part, ".."))
            *(end = memrchr(tidy, '/', end - tidy) ?: tidy) = '\0';
        else if (strcmp(part, ".") != 0)
            end = stpcpy(stpcpy(end, "/"), part);
    }
    free(parts);
    return tidy;
}

/* Compilers record it as the shell names it, or else with its links resolved. */
static const char *working_folder(bool is_resolved)
{
    static char *names[2];
    if (!names[is_resolved]) {
        char *name = is_resolved ? getcwd(NULL, 0) : get_current_dir_name();
        names[is_resolved] = tidied("", name ?: "/");
        free(name);
    }
    return names[is_resolved];
}

static const char *inside(const char *folder, const char *path)
{
    return text_starts_with(path, folder) && path[strlen(folder)] == '/' ? path + strlen(folder) + 1
                                                                         : NULL;
}

static char *encoded(const char *before, const char *path, const char *after)
{
    struct capture uri;
    fputs(before, capture_open(&uri));
    for (const unsigned char *at = (const unsigned char *)path; *at; at++)
        fprintf(uri.stream, (*at < 0x80 && isalnum(*at)) || strchr("/-._~", *at) ? "%c" : "%%%02X",
                *at);
    fputs(after, uri.stream);
    return capture_close(&uri);
}

char *uri_for_path(const char *path)
{
    char *tidy = tidied(working_folder(true), path);
    const char *relative =
        inside(working_folder(true), tidy) ?: inside(working_folder(false), tidy);
    char *uri = relative ? encoded("", relative, "") : encoded("file://", *tidy ? tidy : "/", "");
    free(tidy);
    return uri;
}

bool uri_is_relative(const char *uri)
{
    return !text_starts_with(uri, "file:");
}

char *uri_of_working_folder(void)
{
    return encoded("file://", working_folder(true), "/");
}
