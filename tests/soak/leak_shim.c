// Preloaded into a server, this loses a block for every reply: nginx sends its replies with writev,
// and memcached with sendmsg.
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>

enum { LOST_BYTES = 4096 };

static ssize_t (*next_writev)(int, const struct iovec *, int);
static ssize_t (*next_sendmsg)(int, const struct msghdr *, int);

// Each block is held until the next replaces it, as by a server that forgets to free the old one.
static _Thread_local void *volatile latest;

__attribute__((constructor)) static void find_next(void)
{
    next_writev = dlsym(RTLD_NEXT, "writev");
    next_sendmsg = dlsym(RTLD_NEXT, "sendmsg");
}

static void lose_block(void)
{
    void *block = malloc(LOST_BYTES);
    if (!block) abort();
    latest = memset(block, 'x', LOST_BYTES);
}

ssize_t writev(int descriptor, const struct iovec *parts, int count)
{
    lose_block();
    return next_writev(descriptor, parts, count);
}

ssize_t sendmsg(int descriptor, const struct msghdr *message, int flags)
{
    lose_block();
    return next_sendmsg(descriptor, message, flags);
}
