#include "stackscan/helper_thread.h"

#include "stackscan/linux/system.h"
#include "stackscan/thread_hooks.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/prctl.h>

enum { STACK_SIZE = 256 << 10 };

static _Atomic unsigned *thread_count;

void helper_thread_prepare(void)
{
    thread_count = dlsym(RTLD_DEFAULT, "__nptl_nthreads");
}

static void *run_named(void *run)
{
    system_call(SYS_prctl, PR_SET_NAME, "houki");
    return ((void *(*)(void *))run)(NULL);
}

/* The stack also holds the program's thread-local variables, which may need more than that. */
static bool create(pthread_t *thread, void *(*run)(void *))
{
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_SIZE);
    int error = pthread_create(thread, &small, run_named, run);
    pthread_attr_destroy(&small);
    return !error || (error == EINVAL && !pthread_create(thread, NULL, run_named, run));
}

/* glibc ends the process when its count of threads falls to zero, so a helper is taken off it. */
bool helper_thread_start(void *(*run)(void *unused))
{
    if (!thread_count) return false;

    pthread_t thread;
    uint64_t mask = thread_hold_signals();
    bool is_created = create(&thread, run);
    thread_release_signals(mask);
    if (is_created) atomic_fetch_sub(thread_count, 1);
    return is_created;
}
