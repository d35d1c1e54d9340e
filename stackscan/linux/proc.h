/* Reading /proc without malloc or stdio. Each function returns 0 or -errno, and holds a descriptor
 * only while it runs. They keep a few pages on the stack, so call them on Houki's own. */
#pragma once
#include <stdint.h>

/* Calls `visit` with each line, less its newline. A line of over 8 KiB is cut there. */
int proc_each_line(const char *path, void (*visit)(const char *line, void *context), void *context);

/* Calls `visit` with each entry whose name is a number, and the open folder. */
int proc_each_number(const char *path,
                     void (*visit)(int number, const char *name, int folder, void *context),
                     void *context);

/* Reads a number at *cursor, after any blanks and "0x", and moves past it. */
uint64_t proc_parse(const char **cursor, unsigned base);

/* What follows `prefix`, or NULL if the line starts otherwise. */
const char *proc_after(const char *line, const char *prefix);

/* The number that follows `name` at the start of a line. */
int proc_read_field(const char *path, const char *name, unsigned base, uint64_t *value);
