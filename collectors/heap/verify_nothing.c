/* Stands in for the verifier in a library that gold links. gold gives a hidden weak function that
 * is missing the library's own address, where other linkers give it NULL. */
#include "collectors/heap/verify.h"

void verify_heap(struct heap_locked locked)
{
    (void)locked;
}

void verify_marks(struct heap_locked locked)
{
    (void)locked;
}
