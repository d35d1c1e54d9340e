#include "tools/houki/checking/descendants.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_DESCRIPTION = 100 };

struct process {
    pid_t id, parent;
    bool has_ended;
};

/* Returns the length, and ends the bytes with a zero. */
static size_t read_about(pid_t process, const char *name, char *bytes, size_t size)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", process, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t got = file < 0 ? 0 : read(file, bytes, size - 1);
    if (file >= 0) close(file);
    size_t length = got > 0 ? got : 0;
    bytes[length] = '\0';
    return length;
}

/* A process whose main thread has ended shows as a zombie, though its other threads may run. */
static struct process read_process(pid_t id)
{
    enum { FIELDS_FROM_PARENT_TO_THREADS = 16 };
    char line[512];
    read_about(id, "stat", line, sizeof line);
    char *at = strrchr(line, ')');
    if (!at || strlen(at) < sizeof ") Z ") return (struct process){id, 0, true};
    char state = at[2];
    pid_t parent = (pid_t)strtol(at + 3, &at, 10);
    long threads = 0;
    for (int i = 0; i < FIELDS_FROM_PARENT_TO_THREADS; i++) threads = strtol(at, &at, 10);
    return (struct process){id, parent, (state == 'Z' || state == 'X') && threads <= 1};
}

static struct process *read_all(size_t *count)
{
    struct process *all = NULL;
    DIR *folder = opendir("/proc");
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        pid_t id = (pid_t)strtol(entry->d_name, NULL, 10);
        if (id > 0) APPEND(all, *count) = read_process(id);
    }
    if (folder) closedir(folder);
    return all;
}

bool descendants_include(struct descendants list, pid_t process)
{
    for (size_t i = 0; i < list.count; i++)
        if (list.items[i] == process) return true;
    return false;
}

struct descendants descendants_find(struct descendants strangers)
{
    size_t count = 0;
    struct process *all = read_all(&count);
    struct descendants found = {0};
    pid_t parent = getpid();
    for (size_t next = 0;; parent = found.items[next++]) {
        for (size_t i = 0; i < count; i++) {
            if (all[i].parent != parent || all[i].has_ended ||
                descendants_include(strangers, all[i].id))
                continue;
            APPEND(found.items, found.count) = all[i].id;
            all[i].parent = 0;
        }
        if (next == found.count) break;
    }
    free(all);
    return found;
}

char *descendant_describe(pid_t process)
{
    char line[LONGEST_DESCRIPTION + 1];
    size_t length = read_about(process, "cmdline", line, sizeof line);
    bool is_cut = length == LONGEST_DESCRIPTION;
    if (!length) length = read_about(process, "comm", line, sizeof line);
    while (length && (!line[length - 1] || line[length - 1] == '\n')) line[--length] = '\0';
    for (size_t i = 0; i < length; i++)
        if (!line[i]) line[i] = ' ';
    return text_format("%s%s (pid %d)", line, is_cut ? "..." : "", process);
}
