#include "tools/houki/message.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MESSAGE_LIMIT = 8192, LONGEST_ESCAPE = sizeof "\\xff" - 1 };

/* The bytes of the UTF-8 character at `text`, or 0 if it is malformed or a control character. */
static size_t printable_length(const unsigned char *text)
{
    /* Below these a character is encoded at more than its length, or is a C1 control. */
    static const unsigned least[] = {[2] = 0xA0, [3] = 0x800, [4] = 0x10000};
    if (*text < 0x80) return *text >= ' ' && *text != 0x7F;
    if (*text < 0xC0 || *text > 0xF4) return 0;

    size_t length = *text >= 0xF0 ? 4 : *text >= 0xE0 ? 3 : 2;
    unsigned code = *text & 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80) return 0;
        code = code << 6 | (text[i] & 0x3F);
    }
    return code >= least[length] ? length : 0;
}

static void escape(char *line, const unsigned char *text)
{
    while (*text) {
        size_t length = printable_length(text);
        line = length ? mempcpy(line, text, length) : line + sprintf(line, "\\x%02x", *text);
        text += length ? length : 1;
    }
    *line = '\0';
}

/* Allocates nothing, so that it can say that memory has run out. */
__attribute__((format(printf, 1, 0))) static void print(const char *format, va_list arguments)
{
    static unsigned char text[MESSAGE_LIMIT];
    static char line[MESSAGE_LIMIT * LONGEST_ESCAPE];
    int length = vsnprintf((char *)text, sizeof text, format, arguments);
    escape(line, text);
    fprintf(stderr, "houki: %s%s\n", line, length >= MESSAGE_LIMIT ? "..." : "");
}

void message_print(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(format, arguments);
    va_end(arguments);
}

void message_exit(enum status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(format, arguments);
    va_end(arguments);
    exit(status);
}

void message_exit_after_output(void)
{
    if (fflush(stdout) || ferror(stdout))
        message_exit(STATUS_REFUSED, "cannot write to stdout: %s", strerror(errno));
    exit(EXIT_SUCCESS);
}
