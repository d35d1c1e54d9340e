/* Names the addresses of a program that need not be running any more. Each module is opened and
 * indexed once, and stays so until the command ends. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct address {
    const char *module, *build_id; /* the id is in hexadecimal, or empty */
    uint64_t offset;               /* the address less the module's load bias */
    int descriptor;                /* if not 0, the module's file, which is no longer at its path */
};

/* What is unknown is NULL or 0. */
struct place {
    char *function, *file;
    char *alias; /* another name that patterns match, if it differs */
    unsigned line;
    /* What Valgrind's `fun:` lines match: the ELF symbol, with any version or clone suffix; for an
     * inlined call, which has none, the function's bare name. Not owned by the place. */
    const char *symbol;
};

struct places {
    struct place *items;
    size_t count;
};

/* From now on, every lookup in that module and build reads `address.descriptor`, which must stay
 * open. For a file that a deploy has replaced, or that is in a container. */
void symbolize_adopt(struct address address);

/* False if names may be missing because a file is gone, or is another build by now. */
bool symbolize_can_read(struct address address);

/* The innermost inlined function first; each outer one has the file and line of its call. */
struct places symbolize_code(struct address address);

/* One place whose function is a global's name, with "+N" inside it; or none. */
struct places symbolize_data(struct address address);

void places_free(struct places places);
