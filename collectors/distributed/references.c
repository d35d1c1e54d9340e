/* Between a reference and its object. */
#include "collectors/distributed/exports.h"
#include "collectors/distributed/imports.h"

/* The entry has weight before the heap can run any finalizer. */
houki_value houki_export(houki_node *node, houki_value object)
{
    if (!node_is_usable(node) || !houki_bytes(node->heap, object)) return NULL;
    if (houki_type_of(node->heap, object) == node->reference_type) {
        fail("a reference is sent as it is, and cannot be exported");
        return NULL;
    }
    struct share share = exports_issue(node, exports_add_object(node, object));
    node->is_busy = true;
    houki_value reference = imports_reference(node, share.holder);
    node->is_busy = false;
    struct import *import = reference ? imports_find(node, reference) : NULL;
    if (import && import->share.holder != share.holder)
        import_merge(node, import, share);
    else
        exports_take_back(node, share.holder, share.weight);
    return reference;
}

int houki_owner(houki_node *node, houki_value reference)
{
    const struct import *import = node_is_usable(node) ? imports_find(node, reference) : NULL;
    return import ? address_rank(import->target) : -1;
}

houki_value houki_reach(houki_node *node, houki_value reference)
{
    const struct import *import = node_is_usable(node) ? imports_find(node, reference) : NULL;
    if (!import) return NULL;
    houki_value object = exports_object(node, import->target);
    if (!object)
        fail("the object is not on this rank: send the reference to rank %d",
             address_rank(import->target));
    return object;
}
