/* Takes the place of marker_rescan in libhouki-blind.so. */
#include "collectors/mark/marker.h"

size_t __wrap_marker_rescan(struct marker *marker, uintptr_t start, uintptr_t end);

size_t __wrap_marker_rescan(struct marker *marker, uintptr_t start, uintptr_t end)
{
    (void)marker, (void)start, (void)end;
    return 0;
}
