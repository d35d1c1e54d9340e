/* Where a variable is. An optimizer may keep each part of it in another place. */
#pragma once
#include <elfutils/libdw.h>
#include <stdbool.h>

/* DWARF's numbers for x86-64. */
enum { RBP = 6, RSP = 7 };

/* What an offset counts from. */
enum base {
    BASE_MODULE,
    BASE_THREAD_STORAGE, /* the start of the module's */
    BASE_FRAME,          /* whatever the function's DW_AT_frame_base says */
    BASE_CFA,
    BASE_STACK_POINTER,
    BASE_FRAME_POINTER,
    BASE_REGISTER, /* the offset is then the register's number */
};

struct piece {
    enum base base;
    uint64_t offset; /* modulo 2^64, as it may be negative */
    uint64_t size;   /* 0 for the whole variable */
    uint64_t inside; /* where in the variable it starts */
};

enum { MOST_PIECES = 32 };

struct pieces {
    struct piece items[MOST_PIECES];
    size_t count;
};

/* Those of a location while the code at an address runs. Computed values are left out. */
void pieces_at(Dwarf_Attribute *location, uint64_t address, struct pieces *pieces);

/* Those of a location that is the same all the time. */
void pieces_everywhere(Dwarf_Attribute *location, struct pieces *pieces);

/* Where in the variable the word at `offset` from the piece's base is. False if that is outside the
 * piece; the end of a whole variable is for its type to tell. */
bool piece_holds(const struct piece *piece, uint64_t offset, uint64_t *inside);
