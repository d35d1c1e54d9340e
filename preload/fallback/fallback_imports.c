#include "preload/fallback/fallback_imports.h"

#include "preload/linking/hooks.h"
#include "preload/linking/next.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/critical.h"

#include <errno.h>
#include <limits.h>
#include <stddef.h>
#include <string.h>

struct fork_handlers jemalloc_fork_handlers;

int fallback_note_fork_handlers(void (*prepare)(void), void (*parent)(void), void (*child)(void))
{
    jemalloc_fork_handlers = (struct fork_handlers){prepare, parent, child};
    return 0;
}

int fallback_no_exit_handler(void (*handler)(void))
{
    (void)handler;
    return 0;
}

/* A thread's own arena or cache is made at its first call, which crashes if memory has run out. */
const char *jemalloc_options = "narenas:1,tcache:false";

char *fallback_variable(const char *name)
{
    return strcmp(name, "MALLOC_CONF") ? NULL : (char *)jemalloc_options;
}

ssize_t fallback_no_link(const char *path, char *target, size_t size)
{
    (void)path, (void)target, (void)size;
    errno = ENOENT;
    return -1;
}

/* It opens two files as it starts. Of these it is told that the kernel overcommits, which is the
 * default and harmless if wrong, and nothing of huge pages. */
long fallback_no_files(long number, long first, char *bytes, size_t size)
{
    enum { OVERCOMMIT_FILE = INT_MAX };
    if (number == SYS_write) return system_call(SYS_write, first, bytes, size);
    if (number == SYS_open && strstr((const char *)first, "overcommit")) return OVERCOMMIT_FILE;
    if (number != SYS_read || (int)first != OVERCOMMIT_FILE || !size) return -1;
    *bytes = '0';
    return 1;
}

void *fallback_map(void *start, size_t size, int protection, int flags, int file, off_t offset)
{
    return LIBC(mmap)(start, size, protection, flags, file, offset);
}

static int as_libc(long result)
{
    if (result) errno = (int)-result;
    return result ? -1 : 0;
}

/* jemalloc keeps every address that it has handed out, so no hook needs to hear of this. */
int fallback_unmap(void *start, size_t size)
{
    return as_libc(system_call(SYS_munmap, start, size));
}

__thread enum fallback_errand fallback_errand;

/* The rules are those of collectors/heap/watcher.h. jemalloc keeps pages that it cannot purge. */
int fallback_advise(void *start, size_t size, int advice)
{
    bool drops_pages = advice == MADV_DONTNEED || advice == MADV_FREE;
    watcher_hook *hook = drops_pages ? hooks_find_madvise() : NULL;
    if (!hook || fallback_errand == ERRAND_STARTING)
        return as_libc(system_call(SYS_madvise, start, size, advice));
    if (fallback_errand != ERRAND_GIVING_BACK || critical.is_inside) return as_libc(-EAGAIN);
    fallback_errand = ERRAND_OTHER; /* the hook may allocate */
    int result = hook(start, size, advice);
    fallback_errand = ERRAND_GIVING_BACK;
    return result;
}

int fallback_protect(void *start, size_t size, int protection)
{
    return LIBC(mprotect)(start, size, protection);
}

/* Only jemalloc's profiler and its background threads call these, and neither can be turned on
 * here. Some are cancellation points. Others are in libm and libgcc_s, and loading those would slow
 * the start of every process. */
static void refuse(void)
{
    message_abort("the fallback arena has no profiler and no threads");
}

#define REFUSED __attribute__((alias("refuse")))
REFUSED void fallback_no_exp(void);
REFUSED void fallback_no_log(void);
REFUSED void fallback_no_round(void);
REFUSED void fallback_no_backtrace(void);
REFUSED void fallback_no_frame_address(void);
REFUSED void fallback_no_open(void);
REFUSED void fallback_no_creat(void);
REFUSED void fallback_no_close(void);
REFUSED void fallback_no_exit(void);
REFUSED void fallback_no_dlsym(void);
REFUSED void fallback_no_join(void);
REFUSED void fallback_no_wait(void);
REFUSED void fallback_no_timed_wait(void);
