/* The only pointer to a block is in what libc and the loader keep for each thread. */
#include "tests/programs/kit/kit.h"

#include <dlfcn.h>

static void *hold_in_thread_storage(void *unused)
{
    static __thread void *slots[MANY];
    pthread_key_t keys[MANY];
    for (int i = 0; i < MANY; i++) {
        EXPECT(!pthread_key_create(&keys[i], NULL));
        pthread_setspecific(keys[i], canary());
    }
    canaries_hold_in(slots);
    for (int i = 0; i < MANY; i++) EXPECT(is_intact(pthread_getspecific(keys[i])));
    return unused;
}

CASE(thread_storage)
{
    pthread_t worker = spawn(hold_in_thread_storage, NULL);
    hold_in_thread_storage(NULL);
    join(worker);
}

/* The loader allocates a library's thread-local block on first use. */
static void *use_storage_of_library(void *library)
{
    unsigned char *(*thread_block)(void) = dlsym(library, "__cxa_get_globals");
    EXPECT(thread_block && thread_block()[0] == 0);
    churn_mb(CHURN_MB / 4);
    EXPECT(thread_block()[0] == 0);
    return NULL;
}

/* Later rounds reuse the dead thread's stack, which holds the only pointer to its TLS vector. */
CASE(loader_blocks)
{
    for (int round = 0; round < 3; round++) {
        void *library = dlopen("libstdc++.so.6", RTLD_NOW | RTLD_GLOBAL);
        EXPECT(library);
        join(spawn(use_storage_of_library, library));
        churn_mb(CHURN_MB / 4);
    }
}

static void *return_canary(void *unused)
{
    (void)unused;
    return canary();
}

static bool has_ended(pthread_t thread)
{
    clockid_t clock;
    return pthread_getcpuclockid(thread, &clock) == ESRCH;
}

CASE(thread_result)
{
    pthread_t threads[8];
    for (int i = 0; i < COUNT_OF(threads); i++) threads[i] = spawn(return_canary, NULL);
    for (int i = 0; i < COUNT_OF(threads); i++) AWAIT(has_ended(threads[i]));
    churn();
    for (int i = 0; i < COUNT_OF(threads); i++) EXPECT(is_intact(join(threads[i])));
}

static void *verify_argument(void *block)
{
    EXPECT(is_intact(block));
    return NULL;
}

static void start_threads_with_canaries(void)
{
    pthread_t threads[8];
    for (int i = 0; i < COUNT_OF(threads); i++) threads[i] = spawn(verify_argument, canary());
    for (int i = 0; i < COUNT_OF(threads); i++) join(threads[i]);
}

CASE(thread_argument)
{
    while_churning(start_threads_with_canaries);
}
