/* Loses a hundred blocks from each of many stacks. Usage: lost STACKS. */
#include <stdlib.h>

enum { DIGITS = 9, BLOCKS_PER_STACK = 100 };

static void *volatile last;

/* Each base-four digit of the path picks a different call. */
__attribute__((noinline)) static void descend(long path, int digits)
{
    if (!digits) last = malloc(32);
    if (digits && path % 4 == 0) descend(path / 4, digits - 1);
    __asm__ volatile("" : "+r"(path));
    if (digits && path % 4 == 1) descend(path / 4, digits - 1);
    __asm__ volatile("" : "+r"(path));
    if (digits && path % 4 == 2) descend(path / 4, digits - 1);
    __asm__ volatile("" : "+r"(path));
    if (digits && path % 4 == 3) descend(path / 4, digits - 1);
    last = NULL;
}

int main(int argc, char **argv)
{
    for (long path = argc > 1 ? atol(argv[1]) : 0; path--;)
        for (int i = 0; i < BLOCKS_PER_STACK; i++) descend(path, DIGITS);
    return 0;
}
