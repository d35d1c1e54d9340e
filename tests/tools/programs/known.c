/* Usage: known [CASE]. It always leaks from main, through a wrapper, through libc and from deep
 * down. Each case adds a leak that is like one of those. EDITED moves every line and address. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NOINLINE __attribute__((noinline))

static void *volatile sink;

#ifdef EDITED
#line 1000
__attribute__((used)) static int added(int number)
{
    return printf("%d\n", number);
}
#define MOVES_THE_CUT __attribute__((always_inline)) inline
#else
#define MOVES_THE_CUT NOINLINE
#endif

static NOINLINE void *grab(size_t size)
{
    void *block = calloc(1, size);
    if (!block) abort();
    return block;
}

static NOINLINE void *add_child(void)
{
    return grab(77);
}

static NOINLINE void old_leak(int has_child)
{
    void **node = grab(10);
    if (has_child) *node = add_child();
    sink = node;
}

static NOINLINE void new_leak(void)
{
    sink = grab(99);
}

static NOINLINE void through_libc(int prints)
{
    char *text = NULL;
    sink = strdup("known");
    if (prints && asprintf(&text, "%d", prints) > 0) sink = text;
}

static MOVES_THE_CUT void at_the_bottom(void)
{
    sink = grab(30);
}

static NOINLINE void descend(int levels) // NOLINT(misc-no-recursion): the depth is the point
{
    if (levels)
        descend(levels - 1);
    else
        at_the_bottom();
    sink = NULL;
}

static NOINLINE void elsewhere(void)
{
    old_leak(0);
}

int main(int count, char **words)
{
    const char *name = count > 1 ? words[1] : "";
    sink = malloc(20);
    old_leak(!strcmp(name, "add_child"));
    through_libc(!strcmp(name, "through_libc"));
    descend(50);
    if (!strcmp(name, "new_leak")) new_leak();
    if (!strcmp(name, "elsewhere")) elsewhere();
    if (!strcmp(name, "main")) sink = aligned_alloc(1 << 16, 1 << 21);
    sink = NULL;
    return 0;
}
