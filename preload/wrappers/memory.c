/* A program may free a large block with a guard page still in it, since glibc unmaps such blocks.
 * The heap has to know, so that it can make those pages plain before using them again. */
#include "collectors/heap/heap.h"
#include "preload/export.h"
#include "preload/wrappers/next.h"

EXPORT int mprotect(void *start, size_t size, int protection)
{
    heap_note_remapping(start, size);
    return NEXT(mprotect)(start, size, protection);
}

EXPORT int pkey_mprotect(void *start, size_t size, int protection, int key)
{
    heap_note_remapping(start, size);
    return NEXT(pkey_mprotect)(start, size, protection, key);
}
