#include "stackscan/linux/message.h"

#include "stackscan/linux/text.h"

#include <stdlib.h>
#include <unistd.h>

enum { MESSAGE_LIMIT = 768 };

__attribute__((format(printf, 1, 0))) static void print(const char *format, va_list arguments)
{
    char raw_bytes[MESSAGE_LIMIT], line_bytes[MESSAGE_LIMIT];
    struct text raw = text_in_buffer(raw_bytes, sizeof raw_bytes);
    text_format_list(&raw, format, arguments);

    struct text line = text_in_buffer(line_bytes, sizeof line_bytes);
    text_format(&line, "houki: ");
    text_append_printable(&line, raw.bytes);
    line.bytes[line.length++] = '\n'; /* in place of the zero, so it fits even in a cut line */
    text_write(&line, STDERR_FILENO);
}

void message_print(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(format, arguments);
    va_end(arguments);
}

void message_abort(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(format, arguments);
    va_end(arguments);
    abort();
}
