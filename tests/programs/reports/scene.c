#include "tests/programs/reports/scene.h"

#include <dlfcn.h>

void *volatile kept;

void scene_fail(int line, const char *fact)
{
    dprintf(STDERR_FILENO, "line %d: expected %s\n", line, fact);
    abort();
}

void lose(size_t size)
{
    kept = malloc(size);
    kept = NULL;
}

void run_thread(void *(*run)(void *))
{
    pthread_t thread;
    REQUIRE(!pthread_create(&thread, NULL, run, NULL) && !pthread_join(thread, NULL));
}

int main(int count, char **arguments)
{
    void (*scene)(void) = count == 2 ? dlsym(RTLD_DEFAULT, arguments[1]) : NULL;
    REQUIRE(scene);
    scene();
    return 0;
}
