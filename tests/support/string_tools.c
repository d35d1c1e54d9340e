#include "tests/support/string_tools.h"

#include <check.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Suites call this while they are being put together, when Check cannot take an assertion. */
char *string_format(const char *format, ...)
{
    char *string;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&string, format, arguments) < 0) abort();
    va_end(arguments);
    return string;
}

bool string_starts_with(const char *string, const char *prefix)
{
    return !strncmp(string, prefix, strlen(prefix));
}

int string_count(const char *string, const char *part)
{
    int count = 0;
    for (; *string && (string = strstr(string, part)); string++) count++;
    return count;
}

bool string_is_one_line(const char *string)
{
    const char *end = strchr(string, '\n');
    return end && !end[1];
}

char *string_from_descriptor(int descriptor)
{
    char *string, piece[4096];
    size_t length;
    FILE *stream = open_memstream(&string, &length);
    if (!stream) abort();
    for (ssize_t count; (count = read(descriptor, piece, sizeof piece)) > 0;)
        fwrite(piece, 1, count, stream);
    fclose(stream);
    return string;
}

char *string_from_file(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ck_assert_msg(file >= 0, "cannot read %s: %s", path, strerror(errno));
    char *string = string_from_descriptor(file);
    close(file);
    return string;
}

void string_to_file(const char *path, const char *string)
{
    FILE *file = fopen(path, "we");
    ck_assert_msg(file && fputs(string, file) >= 0 && !fclose(file), "cannot write %s: %s", path,
                  strerror(errno));
}
