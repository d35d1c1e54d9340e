#include "preload/names/suppression_files.h"

#include "preload/names/suppression_reader.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"

#include <string.h>
#include <unistd.h>

static struct region file_region = {.limit = 16 << 20}, path_region = {.limit = 1 << 20};

struct search {
    const char *variable;
    struct value folder; /* where relative paths start; empty for the working folder */
    bool was_checked;    /* by another process, which has said what is wrong */
};

static bool parent_has(const char *variable, const char *setting)
{
    struct text path = text_in_region(&path_region), entries = text_in_region(&file_region);
    text_format(&path, "/proc/%ld/environ", system_call(SYS_getppid));
    int file = path.truncated ? -1 : system_open_to_read(path.bytes);
    if (file < 0) return false;
    text_append(&entries, "", 1);
    text_read(&entries, file);
    system_close(file);

    struct text wanted = text_in_region(&path_region);
    text_format(&wanted, "%c%s=%s", 0, variable, setting);
    const char *preload = memmem(entries.bytes, entries.length, "\0LD_PRELOAD=", 12);
    return preload && strstr(preload + 1, "libhouki") &&
           memmem(entries.bytes, entries.length + 1, wanted.bytes, wanted.length + 1);
}

/* A parent that HOUKI_ONLY left out has read nothing. */
static struct search search_for(const char *variable, const char *setting)
{
    const char *origin = settings.suppressions_origin;
    const char *newline = origin ? strchr(origin, '\n') : NULL;
    if (newline && !strcmp(newline + 1, setting))
        return (struct search){variable, {origin, newline}, true};
    return (struct search){variable,
                           .was_checked = !settings.is_named && parent_has(variable, setting)};
}

/* The result lasts until the next call. */
static const char *path_in(struct value folder, struct value name)
{
    struct text path = text_in_region(&path_region);
    if (folder.start != folder.end && *name.start != '/') {
        text_append(&path, folder.start, folder.end - folder.start);
        text_append(&path, "/", 1);
    }
    text_append(&path, name.start, name.end - name.start);
    return path.truncated ? "" : path.bytes;
}

static bool exists(struct value folder, struct value name)
{
    return !system_call(SYS_faccessat, AT_FDCWD, path_in(folder, name), F_OK);
}

/* The process that checked may have had another user, or another working folder. */
static bool is_news(const struct search *search, const char *path, long error)
{
    return !search->was_checked || error == -EACCES || *path != '/';
}

/* Opening a FIFO that has no writer must not wait for one. */
static void load(const struct search *search, struct value name)
{
    const char *path = path_in(search->folder, name);
    struct text contents = text_in_region(&file_region);
    long error = system_call(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (error >= 0) {
        int file = (int)error;
        system_call(SYS_fcntl, file, F_SETFL, 0);
        error = text_read(&contents, file);
        system_close(file);
    }
    if (!error)
        suppressions_read(contents.bytes, contents.length, path,
                          search->was_checked ? NULL : search->variable);
    else if (is_news(search, path, error))
        message_print("%s: cannot read %s: %s; ignoring it", search->variable, path,
                      error == -EFBIG ? "over 16 MiB" : strerrordesc_np((int)-error));
}

/* A path may have colons of its own, so the first is the longest stretch that names a file. */
static struct value first_path(const struct search *search, struct value list)
{
    struct value path = list;
    for (const char *at = list.end - list.start < PATH_MAX ? list.end : list.start + PATH_MAX;
         at >= list.start; at--) {
        if (at != list.end && *at != ':') continue;
        path.end = at;
        if (exists(search->folder, path)) break;
    }
    return path;
}

static void load_list(const char *setting)
{
    struct search search = search_for("HOUKI_SUPPRESSIONS", setting);
    for (struct value list = value_trimmed(setting); list.start < list.end;) {
        struct value path = first_path(&search, list);
        if (path.start != path.end) load(&search, path);
        list.start = path.end + 1;
    }
}

struct value suppression_file_in_options(const char *options)
{
    static const char separators[] = " ,:\n\t\r";
    struct value found = {options, options};
    for (const char *at = options; *(at += strspn(at, separators));) {
        const char *name = at;
        at += strcspn(at, "= ,:\n\t\r");
        if (*at != '=') continue;
        const char *start = ++at, *end = start + strcspn(start, separators);
        bool is_quoted = *start == '"' || *start == '\'';
        if (is_quoted && !(end = strchr(start + 1, *start))) break;
        if (proc_after(name, "suppressions=")) found = (struct value){start + is_quoted, end};
        at = end + is_quoted;
    }
    return found;
}

/* As LeakSanitizer does, this also looks beside the program. */
static void load_from_options(const char *options)
{
    static char bytes[PATH_MAX];
    struct value name = suppression_file_in_options(options);
    if (name.start == name.end) return;
    struct search search = search_for("LSAN_OPTIONS", options);
    struct text program = text_in_buffer(bytes, sizeof bytes);
    if (!exists(search.folder, name) && text_append_link(&program, "/proc/self/exe")) {
        struct value beside = {bytes, strrchr(bytes, '/') ?: bytes};
        if (exists(beside, name)) search.folder = beside;
    }
    load(&search, name);
}

/* What a team tells LeakSanitizer to overlook is often the very thing that a check looks for. */
void suppression_files_load(void)
{
    if (settings.suppressions)
        load_list(settings.suppressions);
    else if (settings.sanitizer_options && settings_mode()->on_loss != LOST_IS_WATCHED)
        load_from_options(settings.sanitizer_options);
    region_shrink(&file_region, 0);
    region_shrink(&path_region, 0);
}
