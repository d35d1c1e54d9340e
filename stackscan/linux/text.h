/* Building text without malloc, stdio or the locale. Safe in a signal handler. */
#pragma once
#include "stackscan/linux/region.h"

#include <stdarg.h>

/* The bytes are always followed by a zero. */
struct text {
    char *bytes;
    size_t length, capacity;
    struct region *region; /* where to grow, if anywhere */
    bool truncated;
};

struct text text_in_buffer(char *buffer, size_t capacity);
struct text text_in_region(struct region *region);

void text_append(struct text *text, const char *bytes, size_t length);

/* printf, knowing %s, %c, %d, %u, %x and %p, a width with or without zeros, and l or z. */
__attribute__((format(printf, 2, 3))) void text_format(struct text *text, const char *format, ...);
__attribute__((format(printf, 2, 0))) void text_format_list(struct text *text, const char *format,
                                                            va_list arguments);

/* Somebody else's string, for a terminal: control characters and invalid UTF-8 become \xNN. */
void text_append_printable(struct text *text, const char *string);

/* The same for JSON, without and with its quotes. Each invalid byte becomes U+FFFD. */
void text_append_escaped(struct text *text, const char *string);
void text_append_json(struct text *text, const char *string);

/* "512 bytes", "1.5 MiB". */
void text_append_size(struct text *text, uint64_t bytes);

/* Nanoseconds as milliseconds with three decimals. */
void text_append_milliseconds(struct text *text, uint64_t nanoseconds);

/* These append nothing, and return false, if the system cannot tell. */
bool text_append_link(struct text *text, const char *path);
bool text_append_working_folder(struct text *text);

/* Appends all that is left to read, and returns 0 or -errno. */
long text_read(struct text *text, int descriptor);

/* Writes it all, and returns 0 or -errno. A reader that has gone raises no SIGPIPE. */
long text_write(const struct text *text, int descriptor);

/* For a process that is to die. From now on, a write fails once its reader has stalled. */
void text_stop_waiting_for_readers(void);
