/* The processes below this one, as /proc lists them. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct descendants {
    pid_t *items;
    size_t count;
};

/* Those that have not ended, less those in `strangers` and all below them. Free the items. */
struct descendants descendants_find(struct descendants strangers);

bool descendants_include(struct descendants list, pid_t process);

/* Its id and its arguments, cut short if they are long. */
char *descendant_describe(pid_t process);
