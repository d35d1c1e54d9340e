/* Users of a library that hides its pointers. LIBRARY names it, or one that needs it; without that
 * it must be preloaded. */
#include "tests/programs/reports/scene.h"

#include <dlfcn.h>

enum { MANY = 1000, EARLY = 100, SIZE = 64 };

static intptr_t *(*make)(int count);
static int (*count_intact)(const intptr_t *holder, int count);
static void (*release)(intptr_t *holder, int count);
static intptr_t *volatile holder;

static void *load(void)
{
    void *library = dlopen(getenv("LIBRARY"), RTLD_NOW);
    REQUIRE(library && (make = dlsym(library, "offsets_make")));
    count_intact = dlsym(library, "offsets_count_intact");
    release = dlsym(library, "offsets_free");
    return library;
}

static NOINLINE void leak(size_t megabytes)
{
    for (size_t i = 0; i < megabytes << 14; i++) kept = memset(malloc(SIZE), 0, SIZE);
    kept = NULL;
}

static pthread_barrier_t barrier;

/* It is on the fastest path by the time that another thread loads the library. */
static void *use_later(void *unused)
{
    free(malloc(SIZE));
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    holder = make(MANY);
    return unused;
}

SCENE(uses_it_and_leaks)
{
    pthread_t user;
    pthread_barrier_init(&barrier, NULL, 2);
    REQUIRE(!pthread_create(&user, NULL, use_later, NULL));
    pthread_barrier_wait(&barrier);
    load();
    pthread_barrier_wait(&barrier);
    REQUIRE(!pthread_join(user, NULL));
    leak(8);
    REQUIRE(count_intact(NULL, EARLY) == EARLY && count_intact(holder, MANY) == MANY);
    release(holder, MANY);
}

/* Each mapping takes the top of the hole, so the library comes back a little lower. */
SCENE(loads_it_again_and_again)
{
    for (int i = 0; i < 10; i++) {
        REQUIRE(!dlclose(load()));
        REQUIRE(mmap(NULL, 16 << 10, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
    }
    uses_it_and_leaks();
}

/* The lost blocks take the slots that the library has had. */
SCENE(uses_it_and_loses_a_few)
{
    load();
    holder = make(MANY);
    release(make(MANY), MANY);
    for (int i = 0; i < MANY; i++) lose(SIZE);
}
