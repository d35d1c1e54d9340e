/* A program whose files are changed while it runs. Each argument is a step. With LIBRARY_PART, this
 * is its library instead. All builds have the same layout, and PRIVATE is a name of one length. */
#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#ifndef PRIVATE
#define PRIVATE old_private
#endif

static void *volatile kept;

__attribute__((noinline)) static void PRIVATE(size_t size)
{
    kept = malloc(size);
    kept = NULL;
}

void library_lose(size_t size);

#ifdef LIBRARY_PART
/* Makes the file longer than what is loaded, and than what is copied at a time. */
__asm__(".pushsection .padding\n.zero 2500000\n.popsection");

void library_lose(size_t size)
{
    PRIVATE(size);
}
#else
static int count_descriptors(void)
{
    int count = 0;
    for (int descriptor = 0; descriptor < 600; descriptor++)
        count += dup2(descriptor, descriptor) >= 0;
    return count;
}

static void await_report(void)
{
    raise(SIGUSR2);
    for (int i = 0; i < 3000 && access("report.json", F_OK) != 0; i++) usleep(10000);
}

static int take_step(const char *step)
{
    static void *plugin;
    if (!strcmp(step, "lose")) {
        PRIVATE(11);
        library_lose(22);
    } else if (!strcmp(step, "open")) {
        plugin = dlopen("./current/plugin.so", RTLD_NOW);
        ((void (*)(size_t))dlsym(plugin, "library_lose"))(33);
    } else if (!strcmp(step, "close")) {
        return !plugin || dlclose(plugin);
    } else if (!strcmp(step, "leave")) {
        return chdir("/");
    } else if (!strcmp(step, "limit")) {
        return setrlimit(RLIMIT_FSIZE, &(struct rlimit){1 << 20, 1 << 20});
    } else if (!strcmp(step, "signal")) {
        await_report();
    } else {
        return system(step);
    }
    return 0;
}

int main(int count, char **arguments)
{
    unsetenv("LD_PRELOAD");
    for (int i = 1; i < count; i++)
        if (take_step(arguments[i]) || count_descriptors() != 3) return 1;
    return 0;
}
#endif
