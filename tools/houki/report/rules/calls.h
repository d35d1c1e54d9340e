/* Who calls whom in a module, read from its x86-64 code.
 *
 * Instructions are not decoded. Bytes count as a direct call if they would call the very start of
 * a function, which chance hardly ever makes them do. A short jump, or a call through a pointer,
 * is now and then seen where there is none. */
#pragma once
#include "tools/houki/report/symbols/symbolizer.h"
#include "tools/houki/report/symbols/units.h"

struct call {
    uint64_t site;          /* of its last byte, like a frame's offset */
    struct routine *target; /* NULL for a call through a pointer */
};

/* A function with its clones and its split-off parts, and any other of the same name. */
struct routine {
    char *symbol;
    bool is_imported;
    struct call *calls;
    uint64_t *callers; /* the sites that call it */
    size_t call_count, caller_count;
};

struct code {
    struct address address; /* of the module; the offset means nothing */
    struct units units;
    struct intervals extents; /* values are routines */
    struct intervals slots;   /* those of the GOT, with the routine that each is bound to */
    void *routines;           /* a search tree, by symbol */
    Elf *binary;              /* NULL if the file is gone, or is another build by now */
};

/* Each module is read once, and kept. */
struct code *code_of(struct address address);

struct routine *code_routine_at(const struct code *code, uint64_t offset);
