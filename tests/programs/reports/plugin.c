/* Built twice, with the same layout under different names. */
#include <stdlib.h>

#ifndef FUNCTION
#define FUNCTION lose_in_first
#define SIZE 11
#endif

static void *volatile kept;

int FUNCTION(void);
int FUNCTION(void)
{
    kept = malloc(SIZE);
    return 1;
}
