/* Prints 1 if the kernel has told the loader to ignore LD_PRELOAD, and 0 if not. */
#include <stdio.h>
#include <sys/auxv.h>

int main(void)
{
    printf("%lu\n", getauxval(AT_SECURE));
    return 0;
}
