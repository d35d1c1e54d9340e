#include "preload/settings/process.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/text.h"
#include "stackscan/stop/world.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

extern void *__libc_stack_end;

/* The kernel's layout: the count, the arguments, NULL, the environment. */
static char **arguments_on_stack(void)
{
    return (char **)__libc_stack_end + 1;
}

char **process_environment(void)
{
    return environ ? environ : arguments_on_stack() + *(long *)__libc_stack_end + 1;
}

static const char *last_part(const char *path)
{
    const char *slash = path ? strrchr(path, '/') : NULL;
    return slash ? slash + 1 : path ? path : "";
}

/* A copy, because programs write over their arguments to change what ps shows. */
const char *process_name(void)
{
    static char name[NAME_MAX + 1];
    if (!*name) {
        const char *first = last_part(environ ? program_invocation_name : *arguments_on_stack());
        memcpy(name, first, strnlen(first, NAME_MAX));
    }
    return name;
}

const char *process_arguments(void)
{
    static const char cut[] = "\"...\"]";
    static char bytes[PROCESS_LONGEST_ARGUMENTS];
    if (*bytes) return bytes;
    struct text list = text_in_buffer(bytes, sizeof bytes - sizeof cut);
    text_format(&list, "[");
    for (char **argument = arguments_on_stack(); *argument; argument++) {
        size_t whole = list.length;
        text_append_json(&list, *argument);
        if (argument[1]) text_format(&list, ", ");
        if (list.truncated) return memcpy(bytes + whole, cut, sizeof cut), bytes;
    }
    bytes[list.length] = ']';
    return bytes;
}

bool process_is_named(const char *name)
{
    return !strcmp(last_part(name), process_name()) ||
           !strcmp(last_part(name), last_part((const char *)getauxval(AT_EXECFN)));
}

int process_id(void)
{
    return world_owner();
}

bool process_parent_sets_exit_code(void)
{
    static struct region region = {.limit = 64 << 20};
    struct text text = text_in_region(&region);
    text_format(&text, "/proc/%ld/environ", system_call(SYS_getppid));
    int file = text.truncated ? -1 : system_open_to_read(text.bytes);
    if (file < 0) return false;
    text = text_in_region(&region);
    text_read(&text, file);
    system_close(file);

    bool has_code = false, has_houki = false;
    for (const char *entry = text.bytes; entry < text.bytes + text.length;
         entry += strlen(entry) + 1) {
        has_code |= proc_after(entry, "HOUKI_EXITCODE=") != NULL;
        has_houki |= proc_after(entry, "LD_PRELOAD=") && strstr(entry, "libhouki");
    }
    region_shrink(&region, 0);
    return has_code && has_houki;
}
