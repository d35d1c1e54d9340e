/* A plug-in that frees and resizes the blocks of others, and hands out its own. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

void *exchange(void *block);

void *exchange(void *block)
{
    static const char text[] = "from the plug-in";
    block = realloc(block, 5000);
    if (malloc_usable_size(block) < 5000) abort();
    free(block);
    free(strdup(text));
    return memcpy(malloc(sizeof text), text, sizeof text);
}
