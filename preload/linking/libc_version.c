#include "preload/linking/libc_version.h"

#include "stackscan/glibc/definitions.h"

static unsigned take_number(const char **text)
{
    unsigned number = 0;
    for (; **text >= '0' && **text <= '9'; ++*text) number = number * 10 + (**text - '0');
    if (**text == '.') ++*text;
    return number;
}

/* An import would cost every process a look-up as it starts. */
bool libc_is_at_least(unsigned major, unsigned minor)
{
    const char *(*version)(void) = definition_in(definitions_libc(), "gnu_get_libc_version");
    const char *text = version ? version() : "";
    unsigned actual_major = take_number(&text);
    return actual_major != major ? actual_major > major : take_number(&text) >= minor;
}
