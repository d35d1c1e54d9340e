/* Calls that are no cancellation points, made with a cancellation pending. Each has a process to
 * itself, because the first call of its kind does more than later ones. */
#define HOUKI_WEAK
#include "preload/houki.h"
#include "tests/programs/kit/fallback.h"
#include "tests/programs/reports/scene.h"

#include <malloc.h>
#include <sys/syscall.h>

void *__libc_malloc(size_t size);

enum { MB = 1 << 20 };

static bool has_returned;

static void *call_with_cancellation_pending(void *call)
{
    pthread_cancel(pthread_self());
    ((void (*)(void))call)();
    has_returned = true;
    pthread_testcancel();
    return NULL;
}

static void expect_no_cancellation_in(void (*call)(void))
{
    pthread_t thread;
    void *result;
    REQUIRE(!pthread_create(&thread, NULL, call_with_cancellation_pending, (void *)call));
    REQUIRE(!pthread_join(thread, &result) && result == PTHREAD_CANCELED && has_returned);
}

#define UNCANCELLED(name)                       \
    static void call_##name(void);              \
    SCENE(name)                                 \
    {                                           \
        expect_no_cancellation_in(call_##name); \
    }                                           \
    static void call_##name(void)

UNCANCELLED(leaking)
{
    for (int i = 0; i < 8192; i++) lose(1000);
}

UNCANCELLED(collecting)
{
    houki_collect();
}

UNCANCELLED(reporting)
{
    lose(100);
    houki_report();
}

UNCANCELLED(using_the_fallback_arena)
{
    free(realloc(fallback_block_of(MB), 2 * MB));
    malloc_trim(0);
}

UNCANCELLED(tuning_glibc)
{
    mallopt(M_ARENA_MAX, 1);
}

UNCANCELLED(freeing_a_block_of_glibcs)
{
    free(__libc_malloc(100));
}

UNCANCELLED(printing_statistics)
{
    malloc_stats();
}

UNCANCELLED(forking)
{
    pid_t child = fork();
    if (!child) _exit(0);
    siginfo_t ending;
    REQUIRE(!syscall(SYS_waitid, P_PID, child, &ending, WEXITED, NULL));
    REQUIRE(ending.si_code == CLD_EXITED && !ending.si_status);
}

UNCANCELLED(exiting)
{
    lose(100);
    exit(0);
}
