#include "tools/houki/report/paths/folding.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/paths/links.h"
#include "tools/houki/report/printing.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static bool arrives_at(const struct stride *stride, struct type *record)
{
    return stride->is_arrival &&
           (types_are_same(stride->owner, record) || types_are_same(stride->base, record));
}

/* The last stride that is back at the record, or `start`. The links of an intrusive list have one
 * type whatever list they are of, so a loop of them ends where the route leaves for the element. */
static size_t end_of_loop(const struct trail *trail, size_t start, struct type *record)
{
    size_t end = start;
    for (size_t i = start + 1; record && i < trail->count; i++) {
        const struct stride *stride = &trail->items[i];
        if (types_are_same(stride->part, record)) return i;
        if (arrives_at(stride, record)) end = i;
        if (stride->from) break;
    }
    return end;
}

static void fold_loop(struct trail *trail, size_t start, size_t end, struct type *record)
{
    const char **members = memory_array(end - start, sizeof *members);
    size_t count = 0;
    for (size_t i = start; i < end; i++)
        if (i == start || arrives_at(&trail->items[i], record))
            members[count++] = trail->items[i].text;
    char *links = links_spell(record, members, count);
    trail->items[end].joint = "->";
    trail_replace(trail, start, end, trail->items[start].joint, memory_format("%s...", links));
    free(links);
    free(members);
}

static void fold_by_types(struct trail *trail)
{
    for (size_t i = 0; i < trail->count; i++) {
        if (!trail->items[i].owner) continue;
        struct type *owner = trail->items[i].owner, *base = trail->items[i].base;
        size_t by_owner = end_of_loop(trail, i, owner), by_base = end_of_loop(trail, i, base);
        if (by_base > i && by_base >= by_owner)
            fold_loop(trail, i, by_base, base);
        else if (by_owner > i)
            fold_loop(trail, i, by_owner, owner);
    }
}

static bool links_like_blocks(const struct stride *stride)
{
    return stride->to && hops_are_alike(stride->from, stride->to);
}

/* "+16...", or "+(0|8)..." for several. */
static char *offsets_of(const struct stride *first, const struct stride *end)
{
    enum { MOST_OFFSETS = 4 };
    uint64_t offsets[MOST_OFFSETS];
    size_t count = 0;
    for (;; count++) {
        uint64_t least = UINT64_MAX;
        for (const struct stride *stride = first; stride < end; stride++) {
            if (stride->to->is_one_of_many) return memory_copy("[]...");
            if (stride->to->at < least && (!count || stride->to->at > offsets[count - 1]))
                least = stride->to->at;
        }
        if (least == UINT64_MAX) break;
        if (count == MOST_OFFSETS) return memory_copy("[]...");
        offsets[count] = least;
    }
    struct capture text;
    FILE *stream = capture_open(&text);
    for (size_t i = 0; i < count; i++)
        fprintf(stream, "%s%" PRIu64, i ? "|" : count > 1 ? "+(" : "+", offsets[i]);
    fputs(count > 1 ? ")..." : "...", stream);
    return capture_close(&text);
}

/* Blocks of one size from one place are taken to have one type. A size alone says less. */
static void fold_like_blocks(struct trail *trail)
{
    enum { LEAST_BY_SIZE = 3 };
    for (size_t i = 0; i < trail->count; i++) {
        size_t end = i;
        while (end < trail->count && links_like_blocks(&trail->items[end])) end++;
        if (end == i || (!trail->items[i].from->site->function && end - i < LEAST_BY_SIZE))
            continue;
        const struct hop *from = trail->items[i].from;
        char *offsets = offsets_of(&trail->items[i], &trail->items[end]);
        trail_replace(trail, i, end, "->", trail_block_text(from, offsets));
        trail->items[i].from = from;
        free(offsets);
    }
}

static bool read_the_same(const struct stride *one, const struct stride *other, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(one[i].text, other[i].text) != 0) return false;
    return true;
}

/* Where all types are known, `[][]` or `->data->data` is no loop: they would have shown one. */
static bool has_untyped(const struct stride *strides, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strides[i].from) return true;
    return false;
}

static void fold_repeat(struct trail *trail, size_t start, size_t period)
{
    const struct stride *first = &trail->items[start];
    size_t end = start + period;
    while (end + period <= trail->count && read_the_same(first, &trail->items[end], period))
        end += period;
    if (end == start + period || !has_untyped(first, period)) return;
    struct capture text;
    FILE *stream = capture_open(&text);
    if (period > 1) fputc('(', stream);
    for (size_t i = 0; i < period; i++)
        fprintf(stream, "%s%s", i ? first[i].joint : "", first[i].text);
    fputs(period > 1 ? ")..." : "...", stream);
    const struct hop *from = first->from;
    trail_replace(trail, start, end, first->joint, capture_close(&text));
    trail->items[start].from = from;
}

static void fold_repeats(struct trail *trail)
{
    enum { LONGEST_PERIOD = 64 };
    for (size_t period = 1; period <= LONGEST_PERIOD; period++)
        for (size_t start = 1; start + 2 * period <= trail->count; start++)
            fold_repeat(trail, start, period);
}

void trail_fold(struct trail *trail)
{
    fold_by_types(trail);
    fold_like_blocks(trail);
    fold_repeats(trail);
}
