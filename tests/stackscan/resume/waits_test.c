#include "stackscan/resume/handlers.h"
#include "stackscan/resume/waits.h"
#include "tests/support/string_tools.h"
#include "tests/support/suite.h"

#include <mqueue.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define IS_INTERRUPTIBLE(call, ...) \
    wait_is_interruptible(SYS_##call, (long[MACHINE_CALL_ARGUMENTS]){__VA_ARGS__})

START_TEST(waits_for_children_and_locks)
{
    struct flock lock = {.l_type = F_WRLCK}, release = {.l_type = F_UNLCK};
    ck_assert(IS_INTERRUPTIBLE(wait4, -1, 0, WUNTRACED));
    ck_assert(!IS_INTERRUPTIBLE(wait4, -1, 0, WUNTRACED | WNOHANG));
    ck_assert(IS_INTERRUPTIBLE(waitid, P_ALL, 0, 0, WEXITED));
    ck_assert(!IS_INTERRUPTIBLE(waitid, P_ALL, 0, 0, WEXITED | WNOHANG));
    ck_assert(IS_INTERRUPTIBLE(flock, 0, LOCK_EX));
    ck_assert(!IS_INTERRUPTIBLE(flock, 0, LOCK_EX | LOCK_NB));
    ck_assert(!IS_INTERRUPTIBLE(flock, 0, LOCK_UN));
    ck_assert(IS_INTERRUPTIBLE(fcntl, 0, F_SETLKW, (long)&lock));
    ck_assert(!IS_INTERRUPTIBLE(fcntl, 0, F_SETLK, (long)&lock));
    ck_assert(!IS_INTERRUPTIBLE(fcntl, 0, F_SETLKW, (long)&release));
    ck_assert(!IS_INTERRUPTIBLE(fcntl, 0, F_SETLKW, 0));
}
END_TEST

START_TEST(pipes)
{
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    ck_assert(IS_INTERRUPTIBLE(read, ends[0], 0, 1));
    ck_assert(!IS_INTERRUPTIBLE(ioctl, ends[0], FIONREAD));
    ck_assert(!IS_INTERRUPTIBLE(write, ends[1], 0, 1));
    ck_assert_int_eq(write(ends[1], "", 1), 1);
    ck_assert(!IS_INTERRUPTIBLE(read, ends[0], 0, 1));
}
END_TEST

START_TEST(message_queues)
{
    const char *name = string_format("/houki-%d", getpid());
    mqd_t queue = mq_open(name, O_CREAT | O_EXCL | O_RDWR, 0600,
                          &(struct mq_attr){.mq_maxmsg = 1, .mq_msgsize = 1});
    ck_assert(queue >= 0 && !mq_unlink(name));
    ck_assert(IS_INTERRUPTIBLE(mq_timedreceive, queue) && !IS_INTERRUPTIBLE(mq_timedsend, queue));
    ck_assert_int_eq(mq_send(queue, "", 1, 0), 0);
    ck_assert(!IS_INTERRUPTIBLE(mq_timedreceive, queue) && IS_INTERRUPTIBLE(mq_timedsend, queue));
    ck_assert_int_eq(mq_setattr(queue, &(struct mq_attr){.mq_flags = O_NONBLOCK}, NULL), 0);
    ck_assert(!IS_INTERRUPTIBLE(mq_timedsend, queue));
}
END_TEST

static void do_nothing(int number)
{
    (void)number;
}

/* Nobody reads the pipe, so going on would never end. */
START_TEST(a_handler_between_two_calls_ends_a_write)
{
    static char bytes[1 << 20];
    int ends[2];
    ck_assert(!pipe(ends) && signal(SIGUSR1, do_nothing) != SIG_ERR);
    handler_watch(SIGUSR1);
    struct wait wait = {.number = SYS_write, .arguments = {ends[1], (long)bytes, sizeof bytes}};
    ck_assert(wait_plan(&wait, 100, (struct wait_times){0}));
    ck_assert_int_eq(raise(SIGUSR1), 0);
    ck_assert_int_eq(wait_finish(&wait), 100);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("waits");
    TCase *only = suite_add_case(suite, "only a call that would wait is interrupted");
    tcase_add_test(only, waits_for_children_and_locks);
    tcase_add_test(only, pipes);
    tcase_add_test(only, message_queues);
    TCase *finishing = suite_add_case(suite, "finishing a call");
    tcase_add_test(finishing, a_handler_between_two_calls_ends_a_write);
    return suite;
}
