/* When a call that closes a file returns, the file must really be closed: see descriptor_copies.h.
 */
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/wrappers/system_call.h"
#include "stackscan/linux/descriptor_copies.h"
#include "stackscan/roots/kernel_roots.h"

#include <linux/close_range.h>
#include <sys/syscall.h>

static int awaited(int result)
{
    descriptor_copies_await();
    return result;
}

EXPORT int close(int descriptor)
{
    return awaited(NEXT(close)(descriptor));
}

EXPORT int fclose(FILE *stream)
{
    return awaited(NEXT(fclose)(stream));
}

EXPORT FILE *freopen(const char *path, const char *mode, FILE *stream)
{
    stream = NEXT(freopen)(path, mode, stream);
    descriptor_copies_await();
    return stream;
}

EXPORT FILE *freopen64(const char *path, const char *mode, FILE *stream)
{
    return freopen(path, mode, stream);
}

EXPORT int closedir(DIR *folder)
{
    return awaited(NEXT(closedir)(folder));
}

EXPORT int dup2(int descriptor, int replaced)
{
    return awaited(NEXT(dup2)(descriptor, replaced));
}

EXPORT int dup3(int descriptor, int replaced, int flags)
{
    return awaited(NEXT(dup3)(descriptor, replaced, flags));
}

EXPORT int close_range(unsigned first, unsigned last, int flags)
{
    closing_before_call(SYS_close_range, (long[]){first, last, flags});
    return awaited(NEXT(close_range)(first, last, flags));
}

EXPORT void closefrom(int lowest)
{
    NEXT(closefrom)(lowest);
    descriptor_copies_await();
}

void closing_before_call(long number, const long *arguments)
{
    if ((number == SYS_close_range && arguments[2] & CLOSE_RANGE_UNSHARE) ||
        (number == SYS_unshare && arguments[0] & CLONE_FILES))
        kernel_roots_have_many_tables = true;
}

void closing_after_call(long number)
{
    if (number == SYS_close || number == SYS_close_range || number == SYS_dup2 ||
        number == SYS_dup3)
        descriptor_copies_await();
}
