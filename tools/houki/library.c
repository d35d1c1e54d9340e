#include "tools/houki/library.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#define LIBRARY_NAME "libhouki.so"

/* The loader splits its lists at these, and has no way to quote them. */
#define PRELOAD_SEPARATORS " :"
#define SEARCH_PATH_SEPARATORS ":;"

static const char *own_executable(void)
{
    char path[PATH_MAX];
    if (!realpath("/proc/self/exe", path) && !realpath((const char *)getauxval(AT_EXECFN), path))
        message_exit(STATUS_REFUSED, "cannot find the command's own file: %s", strerror(errno));
    return text_format("%s", path);
}

static const char *folder_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return text_format("%.*s", slash ? (int)(slash - path) : 0, path);
}

static bool holds_library(const char *folder)
{
    return !access(text_format("%s/" LIBRARY_NAME, folder), F_OK);
}

static bool fits_in_preload(const char *folder)
{
    return !strpbrk(folder, PRELOAD_SEPARATORS);
}

const char *library_look_for(struct library *library)
{
    const char *command = own_executable(), *beside = folder_of(command);
    const char *installed = text_format("%s/lib", folder_of(beside));
    const char *folder = holds_library(beside) ? beside : installed;
    if (!holds_library(folder))
        return text_format("cannot find " LIBRARY_NAME " in %s or %s", beside, installed);

    if (!fits_in_preload(folder) && strpbrk(folder, SEARCH_PATH_SEPARATORS))
        return text_format("cannot preload from %s: the loader splits paths at '%c'; "
                           "move Houki to a folder without one",
                           folder, *strpbrk(folder, SEARCH_PATH_SEPARATORS));
    *library = (struct library){folder, text_format("%s/" LIBRARY_NAME, folder), command};
    return NULL;
}

struct library library_find(void)
{
    struct library library;
    const char *problem = library_look_for(&library);
    if (problem) message_exit(STATUS_REFUSED, "%s", problem);
    return library;
}

/* An empty entry would mean the working folder, so none is added. */
static void search_first_in(const char *folder)
{
    const char *others = getenv("LD_LIBRARY_PATH");
    environment_set("LD_LIBRARY_PATH",
                    others && *others ? text_format("%s:%s", folder, others) : folder);
}

static bool is_houki(const char *path)
{
    return text_starts_with(path_last_part(path), LIBRARY_NAME);
}

void library_preload_instead(const struct library *library, const char *list)
{
    const char *inherited = getenv("LD_PRELOAD");
    char *rest = text_format("%s", inherited ? inherited : "");
    for (const char *entry; (entry = strsep(&rest, PRELOAD_SEPARATORS));)
        if (*entry && !is_houki(entry) && !path_is_same_file(entry, library->path))
            list = list ? text_format("%s:%s", list, entry) : entry;
    if (list)
        environment_set("LD_PRELOAD", list);
    else
        unsetenv("LD_PRELOAD");
}

const char *library_entry_for(const char *path)
{
    if (fits_in_preload(path)) return path;
    search_first_in(folder_of(path));
    return path_last_part(path);
}

void library_preload(const struct library *library)
{
    library_preload_instead(library, library_entry_for(library->path));
}

bool library_can_be_preloaded(const char *path)
{
    return fits_in_preload(path) ||
           (fits_in_preload(path_last_part(path)) && !strpbrk(path, SEARCH_PATH_SEPARATORS));
}

bool library_is_loaded(void)
{
    Dl_info owner;
    return dladdr(dlsym(RTLD_DEFAULT, "malloc"), &owner) && is_houki(owner.dli_fname);
}
