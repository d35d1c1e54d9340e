/* Plug-ins and look-ups that go to libc first. */
#include "tests/programs/reports/scene.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>

void *__libc_malloc(size_t size);

static void *open_deeply(const char *path)
{
    void *plugin = dlopen(path, RTLD_LAZY | RTLD_DEEPBIND);
    REQUIRE(plugin);
    return plugin;
}

static void exchange_blocks_with(void *plugin)
{
    REQUIRE(plugin);
    void *(*exchange)(void *) = dlsym(plugin, "exchange");
    for (int i = 0; i < 2; i++) {
        char *text = exchange(i ? malloc(100) : NULL);
        REQUIRE(!strcmp(text, "from the plug-in"));
        free(text);
    }
}

SCENE(exchanges_blocks)
{
    exchange_blocks_with(open_deeply(PLUGINS "exchanging.so"));
    REQUIRE(!close(dup(STDIN_FILENO)));
}

SCENE(exchanges_blocks_after_dlmopen)
{
    exchange_blocks_with(dlmopen(LM_ID_BASE, PLUGINS "exchanging.so", RTLD_NOW | RTLD_DEEPBIND));
}

SCENE(exchanges_a_block_of_glibcs)
{
    void *(*exchange)(void *) = dlsym(open_deeply(PLUGINS "exchanging.so"), "exchange");
    free(exchange(__libc_malloc(100)));
}

SCENE(leaks_in_plugins)
{
    int (*in_c)(void) = dlsym(open_deeply(PLUGINS "first.so"), "lose_in_first");
    int (*in_cxx)(void) = dlsym(open_deeply(PLUGINS "throwing.so"), "throw_and_catch");
    REQUIRE(in_c() && in_c() && in_cxx());
}

/* The names come on stdin. An old plug-in asks for an old version. */
SCENE(finds_what_the_program_finds)
{
    open_deeply(PLUGINS "first.so");
    void *libc = dlopen(LIBC_SO, RTLD_NOW);
    for (char name[64]; scanf("%63s", name) == 1;) {
        void *wanted = dlsym(RTLD_DEFAULT, name), *current = dlsym(libc, name),
             *old = dlvsym(libc, name, "GLIBC_2.2.5");
        bool differs = (current && current != wanted) || (old && old != wanted);
        if (current || old) printf("%s %s\n", name, differs ? "differs" : "agrees");
    }
}

/* As an interpreter's foreign calls do. */
SCENE(frees_through_a_handle)
{
    void *libc = dlopen(LIBC_SO, RTLD_NOW);
    typeof(realloc) *resize = dlsym(libc, "realloc");
    typeof(free) *release = dlsym(libc, "free");
    char *text = resize(strdup("text"), 5000);
    REQUIRE(!strcmp(text, "text"));
    release(text);
}

SCENE(allocates_through_a_handle)
{
    void *libc = dlopen(LIBC_SO, RTLD_NOW);
    typeof(malloc) *allocate = dlsym(libc, "malloc");
    typeof(free) *release = dlsym(libc, "free");
    release(allocate(100));
}
