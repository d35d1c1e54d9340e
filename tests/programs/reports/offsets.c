/* Built under fontconfig's name, and under another. Like fontconfig, it knows a block only by its
 * distance from the holder. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { SIZE = 64, PATTERN = 0x5a };

intptr_t *offsets_make(int count);
int offsets_count_intact(const intptr_t *holder, int count);
void offsets_free(intptr_t *holder, int count);

static intptr_t *early;

static void *make_block(int way)
{
    void *block = way == 0   ? malloc(SIZE)
                  : way == 1 ? calloc(1, SIZE)
                  : way == 2 ? realloc(realloc(NULL, 1), SIZE)
                             : aligned_alloc(32, SIZE);
    return memset(block, PATTERN, SIZE);
}

static char *block_of(const intptr_t *holder, int index)
{
    return (char *)((intptr_t)holder + holder[index]);
}

intptr_t *offsets_make(int count)
{
    intptr_t *holder = malloc(count * sizeof *holder);
    for (int i = 0; i < count; i++) holder[i] = (intptr_t)make_block(i % 4) - (intptr_t)holder;
    return holder;
}

/* NULL stands for the hundred that it makes while it is being loaded. */
int offsets_count_intact(const intptr_t *holder, int count)
{
    int intact = 0;
    for (int i = 0; i < count; i++) intact += block_of(holder ? holder : early, i)[9] == PATTERN;
    return intact;
}

void offsets_free(intptr_t *holder, int count)
{
    for (int i = 0; i < count; i++) free(block_of(holder, i));
    free(holder);
}

__attribute__((constructor)) static void start(void)
{
    early = offsets_make(100);
}
