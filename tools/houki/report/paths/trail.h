/* A path while it is being made: its steps, each with what folding must know about it. */
#pragma once
#include "tools/houki/report/paths/route.h"
#include "tools/houki/report/paths/types.h"

struct stride {
    const char *joint; /* "->", "." or nothing */
    char *text;        /* empty for the stride that stands for the last block */

    /* For a member of one of the user's records. */
    struct type *owner;
    struct type *base, *part; /* as in the block's view */
    bool is_arrival;          /* the owner is the first such record in its block */

    /* For an offset in a block without a type. */
    const struct hop *from, *to;
};

struct trail {
    struct stride *items;
    size_t count;
};

/* Takes over the stride's text. */
void trail_add(struct trail *trail, struct stride stride);

/* Puts one stride with that text, which it takes over, in place of several. */
void trail_replace(struct trail *trail, size_t start, size_t end, const char *joint, char *text);

/* "{log_in}" or "{31 bytes}", with what follows it. The caller frees it. */
char *trail_block_text(const struct hop *block, const char *place);

/* Frees the trail, and returns an array of its steps. */
json_t *trail_finish(struct trail *trail);
