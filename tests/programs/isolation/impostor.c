/* Takes Houki down many of its paths. It is linked with traps.so, and calls nothing that is there,
 * which is why its threads are C11's. */
#define HOUKI_WEAK
#include "preload/houki.h"
#include "tests/programs/kit/fallback.h"

#include <dlfcn.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

enum { MB = 1 << 20 };

static void *volatile kept;

static int leak(void *unused)
{
    (void)unused;
    for (int i = 0; i < 4096; i++) kept = realloc(calloc(1, 100), 1000);
    return 0;
}

/* Only libunwind can follow a stack through this. */
static void allocate_in_handler(int number)
{
    kept = malloc(number); /* NOLINT(bugprone-signal-handler) */
}

static int exit_status_of_child(void)
{
    int status = -1;
    pid_t child = fork();
    if (!child) exit(leak(NULL));
    waitpid(child, &status, 0);
    return status;
}

int main(void)
{
    thrd_t thread;
    if (thrd_create(&thread, leak, NULL) != thrd_success) return 2;
    leak(NULL);
    if (thrd_join(thread, NULL) != thrd_success) return 3;

    free(fallback_block_of(16 * MB));
    malloc_trim(0);
    malloc_stats();
    if (signal(SIGUSR1, allocate_in_handler) == SIG_ERR || raise(SIGUSR1)) return 4;
    if (!dlopen(PLUGINS "first.so", RTLD_NOW | RTLD_DEEPBIND)) return 5;
    houki_collect();
    return exit_status_of_child() ? 6 : 0;
}
