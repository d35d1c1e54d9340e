#include "tools/houki/doctor/workload.h"

#include "tools/houki/library.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK = 1000, KEPT = 0x5a, LEAKED = 0x11, SMALL_STACK = 256 << 10 };

static sem_t is_holding, may_end;
static atomic_bool has_leaked_all;

static _Noreturn void fail(const char *reason)
{
    fprintf(stderr, "%s\n", reason);
    _Exit(EXIT_FAILURE);
}

/* The compiler must not see that nothing reads the block. */
static char *filled_block(int byte)
{
    char *block = malloc(BLOCK);
    if (!block) fail("malloc failed");
    memset(block, byte, BLOCK);
    __asm__ volatile("" : : "r"(block) : "memory");
    return block;
}

static void wait_in_kernel(void)
{
    if (sem_wait(&may_end)) fail("a stop interrupted a thread's wait");
}

static void keep_running(void)
{
    while (!has_leaked_all) continue;
}

/* Only this thread knows its block. Were that reclaimed, a leaked one would overwrite it. */
static void *hold(void *wait)
{
    char *block = filled_block(KEPT);
    sem_post(&is_holding);
    ((void (*)(void))wait)();
    for (int i = 0; i < BLOCK; i++)
        if (block[i] != KEPT) fail("a block in use was reclaimed");
    free(block);
    return NULL;
}

static pthread_t start_holder(void (*wait)(void))
{
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, SMALL_STACK);
    int error = pthread_create(&thread, &attributes, hold, wait);
    pthread_attr_destroy(&attributes);
    if (error) fail("it could not start a thread");
    sem_wait(&is_holding);
    return thread;
}

int workload_main(void)
{
    if (!library_is_loaded()) return EXIT_FAILURE; /* the loader has said why */
    sem_init(&is_holding, false, 0);
    sem_init(&may_end, false, 0);
    pthread_t waiter = start_holder(wait_in_kernel), runner = start_holder(keep_running);
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc) */
    for (int i = 0; i < WORKLOAD_LEAKED_BYTES / BLOCK; i++) filled_block(LEAKED);
    has_leaked_all = true;
    sem_post(&may_end);
    pthread_join(waiter, NULL);
    pthread_join(runner, NULL);
    return EXIT_SUCCESS;
}
