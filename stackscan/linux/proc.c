#include "stackscan/linux/proc.h"

#include "stackscan/linux/system.h"

#include <dirent.h>
#include <string.h>

enum { BUFFER_SIZE = 8192 };

int proc_each_line(const char *path, void (*visit)(const char *line, void *context), void *context)
{
    int file = system_open_to_read(path);
    if (file < 0) return file;

    char buffer[BUFFER_SIZE + 1];
    size_t held = 0;
    bool in_cut_line = false;
    long got;
    while ((got = system_call(SYS_read, file, buffer + held, BUFFER_SIZE - held)) > 0) {
        char *line = buffer, *end = buffer + held + got;
        for (char *newline; (newline = memchr(line, '\n', end - line)); line = newline + 1) {
            *newline = '\0';
            if (!in_cut_line) visit(line, context);
            in_cut_line = false;
        }
        held = end - line;
        memmove(buffer, line, held);
        if (held == BUFFER_SIZE) {
            buffer[held] = '\0';
            if (!in_cut_line) visit(buffer, context);
            in_cut_line = true;
            held = 0;
        }
    }
    buffer[held] = '\0';
    if (held && !got && !in_cut_line) visit(buffer, context);
    system_close(file);
    return (int)got;
}

int proc_each_number(const char *path,
                     void (*visit)(int number, const char *name, int folder, void *context),
                     void *context)
{
    int folder = system_open_to_read(path);
    if (folder < 0) return folder;

    union {
        struct dirent64 aligned;
        char bytes[BUFFER_SIZE];
    } buffer = {0};
    long got;
    while ((got = system_call(SYS_getdents64, folder, &buffer, sizeof buffer)) > 0) {
        for (long at = 0; at < got;) {
            const struct dirent64 *entry = (const struct dirent64 *)(buffer.bytes + at);
            const char *end = entry->d_name;
            int number = (int)proc_parse(&end, 10);
            if (!*end) visit(number, entry->d_name, folder, context);
            at += entry->d_reclen;
        }
    }
    system_close(folder);
    return (int)got;
}

uint64_t proc_parse(const char **cursor, unsigned base)
{
    const char *at = *cursor;
    while (*at == ' ' || *at == '\t') at++;
    if (base == 16 && at[0] == '0' && at[1] == 'x') at += 2;
    uint64_t value = 0;
    for (;; at++) {
        unsigned digit = *at >= 'a' ? *at - 'a' + 10U : *at <= '9' ? *at - (unsigned)'0' : base;
        if (digit >= base) break;
        value = value * base + digit;
    }
    *cursor = at;
    return value;
}

const char *proc_after(const char *line, const char *prefix)
{
    size_t length = strlen(prefix);
    return strncmp(line, prefix, length) ? NULL : line + length;
}

struct field {
    const char *name;
    unsigned base;
    uint64_t *value;
    bool found;
};

static void match_field(const char *line, void *context)
{
    struct field *field = context;
    const char *rest = proc_after(line, field->name);
    if (!rest) return;
    *field->value = proc_parse(&rest, field->base);
    field->found = true;
}

int proc_read_field(const char *path, const char *name, unsigned base, uint64_t *value)
{
    struct field field = {name, base, value, false};
    int error = proc_each_line(path, match_field, &field);
    return error ? error : field.found ? 0 : -ENODATA;
}
