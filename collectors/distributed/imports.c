#include "collectors/distributed/imports.h"

#include "collectors/distributed/exports.h"
#include "collectors/distributed/returns.h"

#include <search.h>
#include <stdlib.h>

static int compare_tokens(const void *one, const void *other)
{
    uintptr_t a = (uintptr_t)((const struct import *)one)->token,
              b = (uintptr_t)((const struct import *)other)->token;
    return (a > b) - (a < b);
}

static struct import *find_target(houki_node *node, uint64_t target)
{
    struct import **found = tfind(&target, &node->imports.by_target, compare_keys);
    return found ? *found : NULL;
}

struct import *imports_find_token(houki_node *node, const void *token)
{
    struct import **found =
        tfind(&(struct import){.token = token}, &node->imports.by_token, compare_tokens);
    return found ? *found : NULL;
}

struct import *imports_find(houki_node *node, houki_value reference)
{
    struct import *import = imports_find_token(node, houki_private_token(node->heap, reference));
    if (!import)
        fail("%p is not a reference of this node: it is stale, or some other value",
             (void *)reference);
    return import;
}

/* An import whose reference is dead, but not yet finalized, passes to the new one. */
houki_value imports_reference(houki_node *node, uint64_t target)
{
    struct import *import = find_target(node, target);
    houki_value reference = import ? houki_private_revive(node->heap, import->token) : NULL;
    if (reference) return reference;
    if (!(reference = houki_new(node->heap, node->reference_type, 0))) return NULL;
    if ((import = find_target(node, target))) {
        tdelete(import, &node->imports.by_token, compare_tokens);
    } else {
        import = must(calloc(1, sizeof *import));
        import->target = target;
        must(tsearch(import, &node->imports.by_target, compare_keys));
        node->statistics.imports++;
    }
    import->token = houki_private_token(node->heap, reference);
    must(tsearch(import, &node->imports.by_token, compare_tokens));
    return reference;
}

static void replace_share(houki_node *node, struct import *import, struct share share)
{
    node->statistics.held_weight += share.weight - import->share.weight;
    returns_add(node, import->share);
    import->share = share;
}

/* Weights for different holders cannot be added, so one goes back. A direct one is the better to
 * keep. */
void import_merge(houki_node *node, struct import *import, struct share share)
{
    if (import->share.holder == share.holder) {
        import->share = (struct share){share.holder, import->share.weight + share.weight, false};
        node->statistics.held_weight += share.weight;
    } else if (!import->share.weight || share.holder == import->target) {
        replace_share(node, import, share);
    } else {
        returns_add(node, share);
    }
}

/* A weight of one cannot be halved. It goes to an indirection on this rank, which can issue any
 * amount. */
struct share import_split(houki_node *node, struct import *import)
{
    struct share *own = &import->share;
    if (address_is_own(node, own->holder)) return exports_issue(node, own->holder);
    if (own->weight == 1) {
        *own = exports_issue(node, exports_add_indirection(node, *own));
        node->statistics.held_weight += own->weight;
        return exports_issue(node, own->holder);
    }
    struct share copy = {own->holder, own->weight / 2, false};
    *own = (struct share){own->holder, own->weight - copy.weight, false};
    node->statistics.held_weight -= copy.weight;
    return copy;
}

void import_drop(houki_node *node, struct import *import)
{
    replace_share(node, import, (struct share){0});
    tdelete(import, &node->imports.by_token, compare_tokens);
    tdelete(import, &node->imports.by_target, compare_keys);
    node->statistics.imports--;
    free(import);
}

void imports_release(houki_node *node)
{
    while (node->imports.by_target) import_drop(node, *(struct import **)node->imports.by_target);
}
