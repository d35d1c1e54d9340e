/* Values that the kernel keeps for a later signal, and pages that it keeps for a pipe, which it
 * cannot show meanwhile. Such a block is pinned, and so lasts until it is freed. */
#include "collectors/keep/pins.h"
#include "preload/life/lifecycle.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/routing/routing.h"
#include "stackscan/stop/world.h"

EXPORT int sigqueue(pid_t process, int number, const union sigval value)
{
    pins_add(value.sival_ptr);
    return NEXT(sigqueue)(process, number, value);
}

EXPORT int pthread_sigqueue(pthread_t thread, int number, const union sigval value)
{
    pins_add(value.sival_ptr);
    return NEXT(pthread_sigqueue)(thread, number, value);
}

/* For SIGEV_THREAD, glibc hands the kernel a block of its own too. */
EXPORT int mq_notify(mqd_t queue, const struct sigevent *event)
{
    if (event) pins_add(event->sigev_value.sival_ptr);
    lifecycle_start();
    world_spare_queue_notices();
    route_begin_pinning();
    int result = NEXT(mq_notify)(queue, event);
    route_end_pinning();
    return result;
}

/* glibc queues these signals itself. */
static void pin_value(const struct sigevent *event)
{
    if (event && event->sigev_notify == SIGEV_SIGNAL) pins_add(event->sigev_value.sival_ptr);
}

EXPORT int aio_read(struct aiocb *request)
{
    pin_value(&request->aio_sigevent);
    return NEXT(aio_read)(request);
}

EXPORT int aio_write(struct aiocb *request)
{
    pin_value(&request->aio_sigevent);
    return NEXT(aio_write)(request);
}

EXPORT int aio_fsync(int operation, struct aiocb *request)
{
    pin_value(&request->aio_sigevent);
    return NEXT(aio_fsync)(operation, request);
}

EXPORT int lio_listio(int mode, struct aiocb *const list[], int count, struct sigevent *event)
{
    if (mode == LIO_NOWAIT) pin_value(event);
    for (int i = 0; i < count; i++)
        if (list[i] && list[i]->aio_lio_opcode != LIO_NOP) pin_value(&list[i]->aio_sigevent);
    return NEXT(lio_listio)(mode, list, count, event);
}

EXPORT int aio_read64(struct aiocb64 *request)
{
    return aio_read((struct aiocb *)request);
}

EXPORT int aio_write64(struct aiocb64 *request)
{
    return aio_write((struct aiocb *)request);
}

EXPORT int aio_fsync64(int operation, struct aiocb64 *request)
{
    return aio_fsync(operation, (struct aiocb *)request);
}

EXPORT int lio_listio64(int mode, struct aiocb64 *const list[], int count, struct sigevent *event)
{
    return lio_listio(mode, (struct aiocb *const *)list, count, event);
}

EXPORT int getaddrinfo_a(int mode, struct gaicb *list[], int count, struct sigevent *event)
{
    if (mode == GAI_NOWAIT) pin_value(event);
    return NEXT(getaddrinfo_a)(mode, list, count, event);
}

/* The pipe refers to the pages, and copies nothing. The caller's array still holds the blocks. */
EXPORT ssize_t vmsplice(int pipe, const struct iovec *parts, size_t count, unsigned flags)
{
    ssize_t result = NEXT(vmsplice)(pipe, parts, count, flags);
    for (size_t i = 0; result > 0 && i < count; i++) pins_add(parts[i].iov_base);
    return result;
}
