/* Leaks for Valgrind's entries to describe, and possible leaks. */
#include "tests/programs/reports/scene.h"

#include <malloc.h>
#include <sys/stat.h>

void *make_child(void), *make_parent(void), *descend(int depth);

NOINLINE void *make_child(void)
{
    return calloc(1, 1000);
}

NOINLINE void *make_parent(void)
{
    void **parent = malloc(100);
    *parent = make_child();
    return parent;
}

__attribute__((always_inline)) static inline void *inlined_helper(void)
{
    return malloc(1);
}

/* Each size but the family's is a power of two, so a sum tells which were suppressed. */
SCENE(assorted)
{
    void *volatile none = NULL;
    kept = inlined_helper();
    kept = strdup("a");
    kept = realloc(none, 4);
    REQUIRE(!posix_memalign((void **)&kept, 64, 8));
    kept = aligned_alloc(16, 16);
#line 1000
    kept = valloc(32);
    kept = NULL;
}

SCENE(resized)
{
    kept = malloc(1);
    kept = realloc(kept, 500);
    kept = NULL;
}

SCENE(family)
{
    kept = make_parent();
    kept = NULL;
}

SCENE(ring)
{
    void **parent = kept = make_parent();
    *(void **)*parent = parent;
    kept = NULL;
}

NOINLINE void *descend(int depth) // NOLINT(misc-no-recursion)
{
    return depth ? descend(depth - 1) : malloc(64);
}

SCENE(deep)
{
    kept = descend(40);
    kept = NULL;
}

SCENE(family_by_its_end)
{
    kept = (char *)make_parent() + 100;
}

static void *volatile also_kept[2];

SCENE(child_held_by_another)
{
    void **parent = make_parent();
    also_kept[0] = *parent;
    kept = (char *)parent + 100;
}

/* The end comes first in one, and last in the other. */
SCENE(full_vectors)
{
    for (int i = 0; i < 2; i++) {
        char **vector = also_kept[i] = malloc(2 * sizeof *vector);
        vector[i] = malloc(48);
        vector[!i] = vector[i] + 48;
    }
}

SCENE(empty_block)
{
    kept = malloc(0); // NOLINT(clang-analyzer-optin.portability.UnixAPI)
}

SCENE(end_of_a_freed_block)
{
    char *block = malloc(40);
    kept = block + 40;
    free(block);
}

SCENE(end_in_a_lost_block)
{
    char **holder = kept = malloc(8);
    *holder = malloc(40);
    *holder += 40;
    kept = NULL;
}

static void *do_nothing(void *unused)
{
    return unused;
}

static void *wait_for_ever(void *unused)
{
    for (;;) pause();
    return unused;
}

/* The folder has two links of its own, and one for each thread. */
static pthread_t let_thread_end(const pthread_attr_t *attributes)
{
    pthread_t thread;
    REQUIRE(!pthread_create(&thread, attributes, do_nothing, NULL));
    for (struct stat tasks; !stat("/proc/self/task", &tasks) && tasks.st_nlink > 3;) usleep(1000);
    return thread;
}

SCENE(unjoined)
{
    for (int i = 0; i < 3; i++) let_thread_end(NULL);
}

SCENE(unjoined_on_own_stack)
{
    static char stack[256 << 10] __attribute__((aligned(4096)));
    pthread_attr_t attributes;
    REQUIRE(!pthread_attr_init(&attributes));
    REQUIRE(!pthread_attr_setstack(&attributes, stack, sizeof stack));
    let_thread_end(&attributes);
}

SCENE(joined_detached_or_running)
{
    pthread_attr_t detached;
    REQUIRE(!pthread_attr_init(&detached));
    REQUIRE(!pthread_attr_setdetachstate(&detached, PTHREAD_CREATE_DETACHED));
    pthread_t first = let_thread_end(NULL), second = let_thread_end(NULL), running;
    let_thread_end(&detached);
    REQUIRE(!pthread_join(first, NULL) && !pthread_detach(second));
    REQUIRE(!pthread_create(&running, NULL, wait_for_ever, NULL));
}
