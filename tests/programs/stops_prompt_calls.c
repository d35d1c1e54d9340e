/* A call that has no need to wait is never interrupted, however signals and stops fall. */
#include "tests/programs/kit/kit.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/wait.h>

static volatile sig_atomic_t handled;
static int file, ends[2], datagrams;

static void count(int number)
{
    (void)number;
    handled++;
}

static void make_prompt_calls(void)
{
    struct sockaddr_in nobody = {AF_INET, htons(9), {htonl(INADDR_LOOPBACK)}, {0}};
    int unread, device = open("/dev/null", O_RDONLY);
    EXPECT(device >= 0 && !close(device));
    EXPECT(!ioctl(ends[0], FIONREAD, &unread));
    EXPECT(!read(ends[0], &unread, 0));
    EXPECT(!connect(datagrams, (struct sockaddr *)&nobody, sizeof nobody)); /* sends nothing */
    EXPECT(!flock(file, LOCK_EX));
    EXPECT(!fcntl(file, F_SETLKW, &(struct flock){.l_type = F_WRLCK}));
    EXPECT(waitpid(-1, NULL, 0) == -1 && errno == ECHILD);
}

CASE(prompt_calls_are_not_interrupted, OFTEN_STOPPED)
{
    file = memfd_create("locked", 0);
    datagrams = socket(AF_INET, SOCK_DGRAM, 0);
    EXPECT(file >= 0 && datagrams >= 0 && !pipe(ends));
    handle(SIGUSR1, count, 0);
    signal_me_every(SIGUSR1, 200);
    while_churning(make_prompt_calls);
    EXPECT(handled > 0);
}
