#include "collectors/exact/errors.h"

#include "collectors/exact/houki_exact.h"

#include <stdarg.h>
#include <stdio.h>

static __thread char reason[400];
static __thread bool is_unread;

bool fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    is_unread = true;
    return false;
}

const char *houki_last_error(void)
{
    const char *unread = is_unread ? reason : NULL;
    is_unread = false;
    return unread;
}

__attribute__((alias("fail"), cold, visibility("default"), format(printf, 1, 2))) bool
houki_private_fail(const char *format, ...);
