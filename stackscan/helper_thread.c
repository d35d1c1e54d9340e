#include "stackscan/helper_thread.h"

#include "stackscan/linux/system.h"
#include "stackscan/threads.h"

#include <dlfcn.h>
#include <pthread.h>

enum { STACK_SIZE = 256 << 10 };

/* The stack also holds the program's thread-local variables, which may need more than that. */
static bool create(pthread_t *thread, void *(*run)(void *))
{
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_SIZE);
    int error = pthread_create(thread, &small, run, NULL);
    pthread_attr_destroy(&small);
    return !error || (error == EINVAL && !pthread_create(thread, NULL, run, NULL));
}

/* glibc ends the process when its count of threads falls to zero, so a helper is taken off it. */
bool helper_thread_start(void *(*run)(void *unused))
{
    static _Atomic unsigned *thread_count;
    if (!thread_count && !(thread_count = dlsym(RTLD_DEFAULT, "__nptl_nthreads"))) return false;

    pthread_t thread;
    uint64_t mask = system_mask_signals(SIG_BLOCK, ~SIGNAL_BIT(STOP_SIGNAL));
    bool is_created = create(&thread, run);
    system_mask_signals(SIG_SETMASK, mask);
    if (!is_created) return false;
    atomic_fetch_sub(thread_count, 1);
    pthread_setname_np(thread, "houki");
    return true;
}
