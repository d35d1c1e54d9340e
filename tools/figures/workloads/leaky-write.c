/* Preloaded before an allocator, this makes a server lose 1 KB with each reply that it writes. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LOST_BYTES = 1000 };

static void *volatile newest;

ssize_t write(int file, const void *bytes, size_t count)
{
    static ssize_t (*next)(int, const void *, size_t);
    if (!next) next = (typeof(next))dlsym(RTLD_NEXT, "write");
    newest = malloc(LOST_BYTES);
    if (newest) memset(newest, 1, LOST_BYTES);
    return next(file, bytes, count);
}
