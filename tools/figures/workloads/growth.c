/* Three buffers that realloc grows in turns to 96 MB, in steps of 64 KB and then by doubling. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BUFFERS = 3, STEP = 64 << 10, LARGEST = 96 << 20, ROUNDS = 4 };

int main(void)
{
    long sum = 0;
    for (int round = 0; round < ROUNDS; round++) {
        char *buffers[BUFFERS] = {0};
        for (size_t size = 0, next = 3 * STEP; next <= LARGEST;
             size = next, next += round % 2 ? next : STEP) {
            for (int i = 0; i < BUFFERS; i++) {
                if (!(buffers[i] = realloc(buffers[i], next))) abort();
                memset(buffers[i] + size, i + round, next - size);
                sum += buffers[i][size / 2];
            }
        }
        for (int i = 0; i < BUFFERS; i++) free(buffers[i]);
    }
    printf("%ld\n", sum);
    return 0;
}
