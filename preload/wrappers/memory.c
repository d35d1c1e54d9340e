/* A program may free a large block with a guard page or lasting advice still on it, since glibc
 * unmaps such blocks. The heap has to know, so that it can make those pages plain before using them
 * again. */
#include "collectors/cycle/collection.h"
#include "collectors/heap/heap.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/wrappers/system_call.h"
#include "stackscan/linux/system.h"

#include <linux/userfaultfd.h>
#include <stdarg.h>
#include <sys/syscall.h>

EXPORT int mprotect(void *start, size_t size, int protection)
{
    collection_before_remapping(start, size);
    return NEXT(mprotect)(start, size, protection);
}

EXPORT int pkey_mprotect(void *start, size_t size, int protection, int key)
{
    collection_before_remapping(start, size);
    return NEXT(pkey_mprotect)(start, size, protection, key);
}

EXPORT void *mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
{
    if (flags & MAP_FIXED) collection_before_remapping(start, size);
    return NEXT(mmap)(start, size, protection, flags, file, offset);
}

EXPORT void *mmap64(void *start, size_t size, int protection, int flags, int file, off_t offset)
{
    return mmap(start, size, protection, flags, file, offset);
}

EXPORT int munmap(void *start, size_t size)
{
    collection_before_remapping(start, size);
    return NEXT(munmap)(start, size);
}

EXPORT void *mremap(void *start, size_t size, size_t new_size, int flags, ...)
{
    va_list list;
    va_start(list, flags);
    void *target = flags & (MREMAP_FIXED | MREMAP_DONTUNMAP) ? va_arg(list, void *) : NULL;
    va_end(list);
    memory_before_call(SYS_mremap,
                       (long[]){(long)start, (long)size, (long)new_size, flags, (long)target});
    return NEXT(mremap)(start, size, new_size, flags, target);
}

static void before_advice(void *start, size_t size, int advice)
{
    enum { INSTALL_GUARD = 102 };
    bool is_harmful =
        advice == MADV_DONTFORK || advice == MADV_WIPEONFORK || advice == INSTALL_GUARD;
    if (is_harmful || advice == MADV_DONTDUMP || advice == MADV_MERGEABLE)
        collection_before_remapping(start, size);
    if (is_harmful) heap_note_harmful_advice(start, size);
}

EXPORT int madvise(void *start, size_t size, int advice)
{
    before_advice(start, size, advice);
    return NEXT(madvise)(start, size, advice);
}

/* Reading a page that the program's own thread is to supply would wait for that thread. */
static void before_request(unsigned request, const struct uffdio_range *range)
{
    if (request == UFFDIO_REGISTER && !system_is_confined && system_can_read(range) &&
        system_can_read(&range->len))
        collection_before_remapping((void *)range->start, range->len);
}

EXPORT int ioctl(int descriptor, unsigned long request, ...)
{
    va_list list;
    va_start(list, request);
    void *argument = va_arg(list, void *);
    va_end(list);
    before_request(request, argument);
    return NEXT(ioctl)(descriptor, request, argument);
}

void memory_before_call(long number, const long *arguments)
{
    enum { SEAL = 462 };
    if (number == SYS_ioctl) before_request(arguments[1], (void *)arguments[2]);
    if (number == SYS_madvise) before_advice((void *)arguments[0], arguments[1], (int)arguments[2]);
    if (number == SYS_mremap && arguments[3] & MREMAP_FIXED)
        collection_before_remapping((void *)arguments[4], arguments[2]);
    if (number == SYS_mremap || number == SEAL || number == SYS_mprotect ||
        number == SYS_pkey_mprotect || number == SYS_munmap ||
        (number == SYS_mmap && arguments[3] & MAP_FIXED))
        collection_before_remapping((void *)arguments[0], arguments[1]);
}
