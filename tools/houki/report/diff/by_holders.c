/* Matches entries that have no stacks. An entry's path is that of a typical block, and which block
 * is typical varies from one report to the next. */
#include "tools/houki/report/diff/matching.h"

#include "tools/houki/report/frames.h"

#include <string.h>

/* A table that has been resized is as many blocks as before, in the same place. */
static uint64_t by_path_and_blocks(const struct item *item)
{
    const char *path = field_string(item->entry, "path");
    if (entry_has_stack(item->entry) || !*path) return 0;
    return hash_number(hash_text(0, path), item->amount.blocks);
}

static uint64_t by_size(const struct item *item)
{
    return entry_has_stack(item->entry) ? 0 : field_number(item->entry, "size");
}

static size_t count_shared(const json_t *one, const json_t *other, bool from_end)
{
    size_t count = 0, length = json_array_size(one), other_length = json_array_size(other);
    while (count < length && count < other_length &&
           json_equal(json_array_get(one, from_end ? length - 1 - count : count),
                      json_array_get(other, from_end ? other_length - 1 - count : count)))
        count++;
    return count;
}

/* Unlike "[]" or a bare offset, a field's name says what the block is. */
static bool ends_in_field(const json_t *steps)
{
    const char *last = json_string_value(json_array_get(steps, json_array_size(steps) - 1));
    return last && (!strncmp(last, "->", 2) || *last == '.');
}

/* Roots that have no name have addresses or threads, which differ between runs. */
static bool have_like_roots(const json_t *old, const json_t *new)
{
    const json_t *one = json_object_get(old, "root"), *other = json_object_get(new, "root");
    if (!field_is(one, "kind", field_string(other, "kind"))) return false;
    if (*field_string(one, "name") || *field_string(other, "name"))
        return field_is(one, "name", field_string(other, "name"));
    return *field_string(one, "kind") &&
           field_number(one, "offset") == field_number(other, "offset");
}

static size_t score_holders(const struct item *old, const struct item *new)
{
    const json_t *one = json_object_get(old->entry, "steps"),
                 *other = json_object_get(new->entry, "steps");
    if (!json_object_get(old->entry, "root") && !json_array_size(one)) return 1;
    if (!json_object_get(new->entry, "root") && !json_array_size(other)) return 1;
    size_t start = count_shared(one, other, false), end = count_shared(one, other, true);
    bool has_like_root = start || have_like_roots(old->entry, new->entry);
    if (!has_like_root && !(end && ends_in_field(one))) return 0;
    return has_like_root + start + 2 * end;
}

static size_t score_same_end(const struct item *old, const struct item *new)
{
    return count_shared(json_object_get(old->entry, "steps"), json_object_get(new->entry, "steps"),
                        true)
               ? score_holders(old, new)
               : 0;
}

void matching_by_holders(struct pairing *pairing)
{
    pairing_join_sole(pairing, by_path_and_blocks);
    pairing_join_best(pairing, by_size, score_same_end);
    pairing_join_best(pairing, by_size, score_holders);
}
