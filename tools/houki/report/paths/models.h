/* Plain stand-ins for the containers of libstdc++ and libc++.
 *
 * A container's own types say little: a map points to a node's base class, and the node holds its
 * value as raw bytes. Its model is made from the template's arguments instead, out of pointers,
 * structures and arrays that the rest of the code follows like any others. A member without a name
 * and an array without dimensions add nothing to a path, which leaves the `[]` of each element.
 *
 * Shared pointers, strings, pairs and the like need no model: their own types lead the right way.
 */
#pragma once
#include "tools/houki/report/paths/types.h"

/* The type itself if it needs none. */
struct type *model_of(struct type *type);

/* Whether the type is a model's node, which holds one element. */
bool model_is_node(const struct type *type);

/* Whether it is a model's type for a whole block, wherever in the block a pointer points. */
bool model_is_block(const struct type *type);

/* What a path calls a member: NULL for the library's insides. */
const char *model_member_name(struct type *record, const struct member *member);
