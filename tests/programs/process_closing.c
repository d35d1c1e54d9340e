/* A file that the program has closed is held by nothing of Houki's. */
#include "tests/programs/kit/kit.h"

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>

static int poller, nowhere;
static FILE *reopened;

static void close_in_turn(int descriptor)
{
    static int turn;
    switch (turn++ % 5) {
    case 0: EXPECT(!close(descriptor)); break;
    case 1: EXPECT(!fclose(fdopen(descriptor, "w"))); break;
    case 2: EXPECT(!syscall(SYS_close, descriptor)); break;
    case 3: EXPECT((reopened = freopen("/dev/null", "w", fdopen(descriptor, "w")))); break;
    default: EXPECT(!close_range(descriptor, descriptor, 0));
    }
}

static void close_and_look(void)
{
    int ends[2], counter = eventfd(1, 0);
    struct epoll_event event = {.events = EPOLLIN};
    EXPECT(!epoll_ctl(poller, EPOLL_CTL_ADD, counter, &event) && !pipe2(ends, O_NONBLOCK));
    close_in_turn(ends[1]);
    EXPECT(read(ends[0], &(char){0}, 1) == 0);
    EXPECT(dup2(nowhere, counter) == counter && !epoll_wait(poller, &event, 1, 0));
    EXPECT(!close(counter) && !close(ends[0]) && (!reopened || !fclose(reopened)));
    reopened = NULL;
}

CASE(closing_takes_effect_at_once, OFTEN_STOPPED)
{
    poller = epoll_create1(0);
    nowhere = open("/dev/null", O_RDONLY);
    while_churning(close_and_look);
}

/* A file cannot be sealed while any process can write to it through a mapping. */
CASE(unmapping_takes_effect_at_once, OFTEN_STOPPED)
{
    for (int i = 0; i < CHURN_MB; i++) {
        int file = memfd_create("sealed", MFD_ALLOW_SEALING);
        EXPECT(!ftruncate(file, PAGE));
        void *pages = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        churn_mb(1);
        EXPECT(!munmap(pages, PAGE) && !fcntl(file, F_ADD_SEALS, F_SEAL_WRITE) && !close(file));
    }
}
