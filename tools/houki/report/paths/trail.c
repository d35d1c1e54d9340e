#include "tools/houki/report/paths/trail.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/unicode.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

void trail_add(struct trail *trail, struct stride stride)
{
    APPEND(trail->items, trail->count) = stride;
}

void trail_replace(struct trail *trail, size_t start, size_t end, const char *joint, char *text)
{
    for (size_t i = start; i < end; i++) free(trail->items[i].text);
    trail->items[start] = (struct stride){.joint = joint, .text = text};
    memmove(trail->items + start + 1, trail->items + end,
            (trail->count - end) * sizeof *trail->items);
    trail->count -= end - start - 1;
}

char *trail_block_text(const struct hop *block, const char *place)
{
    if (block->site->function) return memory_format("{%s}%s", block->site->function, place);
    return memory_format("{%" PRIu64 " bytes}%s", block->size, place);
}

json_t *trail_finish(struct trail *trail)
{
    json_t *steps = memory_checked(json_array());
    for (size_t i = 0; i < trail->count; i++) {
        char *step = memory_format("%s%s", trail->items[i].joint, trail->items[i].text);
        if (*trail->items[i].text) json_array_append_new(steps, unicode_to_json(step));
        free(step);
        free(trail->items[i].text);
    }
    free(trail->items);
    *trail = (struct trail){0};
    return steps;
}
