/* It cannot use the kit's functions, which a namespace of its own does not have. */
#include "tests/programs/plugins/keeper.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

enum { LEAKED_BYTES = 512 << 10 };

static void *globals[MANY], *constructed[MANY];
static __thread void *thread_storage[MANY];

static void *filled_block(int byte)
{
    void *block = malloc(CANARY_SIZE);
    if (!block) abort();
    return memset(block, byte, CANARY_SIZE);
}

/* Enough to start collections while the loader holds its locks. */
static void leak(void)
{
    for (int i = 0; i < LEAKED_BYTES / CANARY_SIZE; i++) filled_block(0);
}

__attribute__((constructor)) static void construct(void)
{
    for (int i = 0; i < MANY; i++) constructed[i] = filled_block(CANARY_BYTE);
    leak();
}

__attribute__((destructor)) static void destruct(void)
{
    leak();
    for (int i = 0; i < MANY; i++)
        if (*(unsigned char *)constructed[i] != CANARY_BYTE) abort();
}

static void **thread_slots(void)
{
    return thread_storage;
}

static void **new_slots(void)
{
    return calloc(MANY, sizeof(void *));
}

/* Not a tail call: dlopen looks at its return address. */
static void *load(const char *name)
{
    void *volatile library = dlopen(name, RTLD_NOW);
    return library;
}

static void *run_in_thread(void *(*run)(void *), void *argument)
{
    void *result;
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, argument) || pthread_join(thread, &result)) abort();
    return result;
}

const struct keeper keeper = {globals, constructed, thread_slots, new_slots, load, run_in_thread};
