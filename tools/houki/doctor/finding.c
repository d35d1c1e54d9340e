#include "tools/houki/doctor/finding.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

void finding_print(const char *subject, enum verdict verdict, const char *format, ...)
{
    static const char *const verdicts[] = {"ok", "note", "FAILED"};
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    /* Paths and the loader's messages may hold anything. */
    for (char *at = text; *at; at++)
        if (iscntrl((unsigned char)*at)) *at = '?';
    printf("%-17s %-7s %s\n", subject, verdicts[verdict], text);
}
