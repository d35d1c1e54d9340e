/* Transfers, which have a timeout if their socket or terminal has one: see timed.h. */
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/wrappers/timed.h"

EXPORT ssize_t read(int descriptor, void *bytes, size_t size)
{
    return TIMED(true, NEXT(read)(descriptor, bytes, size));
}

EXPORT ssize_t __read_chk(int descriptor, void *bytes, size_t size, size_t room)
{
    return TIMED(true, NEXT(__read_chk)(descriptor, bytes, size, room));
}

EXPORT ssize_t readv(int descriptor, const struct iovec *parts, int count)
{
    return TIMED(true, NEXT(readv)(descriptor, parts, count));
}

EXPORT ssize_t write(int descriptor, const void *bytes, size_t size)
{
    return TIMED(true, NEXT(write)(descriptor, bytes, size));
}

EXPORT ssize_t writev(int descriptor, const struct iovec *parts, int count)
{
    return TIMED(true, NEXT(writev)(descriptor, parts, count));
}

EXPORT ssize_t recv(int socket, void *bytes, size_t size, int flags)
{
    return TIMED(true, NEXT(recv)(socket, bytes, size, flags));
}

EXPORT ssize_t __recv_chk(int socket, void *bytes, size_t size, size_t room, int flags)
{
    return TIMED(true, NEXT(__recv_chk)(socket, bytes, size, room, flags));
}

EXPORT ssize_t recvfrom(int socket, void *bytes, size_t size, int flags, __SOCKADDR_ARG address,
                        socklen_t *length)
{
    return TIMED(true, NEXT(recvfrom)(socket, bytes, size, flags, address, length));
}

EXPORT ssize_t recvmsg(int socket, struct msghdr *message, int flags)
{
    return TIMED(true, NEXT(recvmsg)(socket, message, flags));
}

EXPORT ssize_t send(int socket, const void *bytes, size_t size, int flags)
{
    return TIMED(true, NEXT(send)(socket, bytes, size, flags));
}

EXPORT ssize_t sendto(int socket, const void *bytes, size_t size, int flags,
                      __CONST_SOCKADDR_ARG address, socklen_t length)
{
    return TIMED(true, NEXT(sendto)(socket, bytes, size, flags, address, length));
}

EXPORT ssize_t sendmsg(int socket, const struct msghdr *message, int flags)
{
    return TIMED(true, NEXT(sendmsg)(socket, message, flags));
}

EXPORT int accept(int socket, __SOCKADDR_ARG address, socklen_t *length)
{
    return TIMED(true, NEXT(accept)(socket, address, length));
}

EXPORT int accept4(int socket, __SOCKADDR_ARG address, socklen_t *length, int flags)
{
    return TIMED(true, NEXT(accept4)(socket, address, length, flags));
}

EXPORT int connect(int socket, __CONST_SOCKADDR_ARG address, socklen_t length)
{
    return TIMED(true, NEXT(connect)(socket, address, length));
}

EXPORT int recvmmsg(int socket, struct mmsghdr *messages, unsigned count, int flags,
                    struct timespec *timeout)
{
    return TIMED(true, NEXT(recvmmsg)(socket, messages, count, flags, timeout));
}

EXPORT int sendmmsg(int socket, struct mmsghdr *messages, unsigned count, int flags)
{
    return TIMED(true, NEXT(sendmmsg)(socket, messages, count, flags));
}

EXPORT ssize_t preadv2(int descriptor, const struct iovec *parts, int count, off_t offset,
                       int flags)
{
    return TIMED(true, NEXT(preadv2)(descriptor, parts, count, offset, flags));
}

EXPORT ssize_t pwritev2(int descriptor, const struct iovec *parts, int count, off_t offset,
                        int flags)
{
    return TIMED(true, NEXT(pwritev2)(descriptor, parts, count, offset, flags));
}

EXPORT ssize_t sendfile(int to, int from, off_t *offset, size_t size)
{
    return TIMED(true, NEXT(sendfile)(to, from, offset, size));
}

EXPORT ssize_t splice(int from, off_t *from_offset, int to, off_t *to_offset, size_t size,
                      unsigned flags)
{
    return TIMED(true, NEXT(splice)(from, from_offset, to, to_offset, size, flags));
}

EXPORT ssize_t preadv64v2(int descriptor, const struct iovec *parts, int count, off_t offset,
                          int flags)
{
    return preadv2(descriptor, parts, count, offset, flags);
}

EXPORT ssize_t pwritev64v2(int descriptor, const struct iovec *parts, int count, off_t offset,
                           int flags)
{
    return pwritev2(descriptor, parts, count, offset, flags);
}

EXPORT ssize_t sendfile64(int to, int from, off_t *offset, size_t size)
{
    return sendfile(to, from, offset, size);
}
