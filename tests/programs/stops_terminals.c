/* Reads from a terminal end as VMIN and VTIME say. */
#include "tests/programs/kit/kit.h"

#include <fcntl.h>
#include <sys/uio.h>
#include <termios.h>

static int master, terminal;

static void open_terminal(cc_t least_bytes, cc_t tenths)
{
    struct termios modes;
    master = posix_openpt(O_RDWR | O_NOCTTY);
    EXPECT(master >= 0 && !unlockpt(master));
    terminal = open(ptsname(master), O_RDWR | O_NOCTTY);
    EXPECT(!tcgetattr(terminal, &modes));
    cfmakeraw(&modes);
    modes.c_cc[VMIN] = least_bytes, modes.c_cc[VTIME] = tenths;
    EXPECT(!tcsetattr(terminal, TCSANOW, &modes));
}

static void *type_eight_slowly(void *unused)
{
    for (const char *key = "abcdefgh"; *key; key++)
        EXPECT(!usleep(5000) && write(master, key, 1) == 1);
    return unused;
}

static void *answer_late(void *unused)
{
    EXPECT(!usleep(150 * 1000) && write(terminal, "a", 1) == 1);
    return unused;
}

CASE(terminal_read_times_out, OFTEN_STOPPED)
{
    open_terminal(0, 1);
    churner_start();
    double start = now();
    EXPECT(read(terminal, &(char){0}, 1) == 0 && now() - start > 0.09);
    churner_stop();
}

/* A master shows the terminal's modes, but does not go by them. */
CASE(master_read_has_no_timeout, OFTEN_STOPPED)
{
    open_terminal(0, 1);
    churner_start();
    spawn(answer_late, NULL);
    EXPECT(read(master, (char[8]){0}, 8) == 1);
    churner_stop();
}

static void read_eight(cc_t tenths)
{
    char bytes[32];
    open_terminal(8, tenths);
    spawn(type_eight_slowly, NULL);
    EXPECT(readv(terminal, (struct iovec[]){{bytes, 3}, {bytes + 3, 29}}, 2) == 8);
    EXPECT(!memcmp(bytes, "abcdefgh", 8));
}

CASE(terminal_read_waits_for_its_minimum, OFTEN_STOPPED)
{
    churner_start();
    read_eight(0);
    read_eight(200);
    open_terminal(8, 1);
    EXPECT(write(master, "ab", 2) == 2);
    double start = now();
    EXPECT(read(terminal, (char[8]){0}, 8) == 2 && now() - start > 0.09);
    churner_stop();
}

static void ignore(int number)
{
    (void)number;
}

static void *type_on(void *unused)
{
    for (;;) EXPECT(!usleep(100) && write(master, "a", 1) == 1);
    return unused;
}

static void read_some(void)
{
    EXPECT(read(terminal, (char[64]){0}, 64) > 0);
}

CASE(restarting_handler_leaves_terminal_read_waiting, OFTEN_STOPPED)
{
    open_terminal(0, 200);
    handle(SIGUSR1, ignore, SA_RESTART);
    spawn(type_on, NULL);
    signal_me_every(SIGUSR1, 100);
    while_churning(read_some);
}
