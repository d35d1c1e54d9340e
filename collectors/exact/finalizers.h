/* Each object with a finalizer has a record, with room for a copy of its raw bytes. When it dies
 * they are copied, and the record waits until the collector is done. So no collector has to revive
 * anything, or to allocate. */
#pragma once
#include "collectors/exact/object.h"

/* NULL without memory. Release it with free until it is attached. */
struct finalizer *finalizer_make(const struct type *type, size_t length);
void finalizer_attach(houki_heap *heap, struct finalizer *finalizer, struct object *object);

/* The pointer that the finalizer will get; and from that, the object, or NULL once it is due. */
const void *finalizer_token(const houki_heap *heap, struct object *object);
struct object *finalizer_object(const void *token);

/* For an object that has one, and is about to be overwritten. */
void finalizer_make_due(houki_heap *heap, struct object *object);

/* `locate` gives an object's address from now on, or NULL if it is dead. */
typedef struct object *object_locator(houki_heap *heap, struct object *object);
void finalizers_sweep(houki_heap *heap, object_locator *locate);

/* Two such functions: for when all survivors have been moved, and for when no dead ones are left.
 */
object_locator locate_if_moved, locate_anywhere;

/* For a collector that has moved the survivors out of one part of the heap. */
void finalizers_sweep_range(houki_heap *heap, uintptr_t *start, const uintptr_t *end);

void finalizers_run(houki_heap *heap);

/* Also those of live objects. */
void finalizers_run_all(houki_heap *heap);
