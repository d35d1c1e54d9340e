/* Opens many more files than a process may have, and lets finalizers close them. */
#include <houki.h>

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct file {
    int descriptor;
};

static void close_file(void *block, void *count)
{
    close(((struct file *)block)->descriptor);
    ++*(int *)count;
}

int main(void)
{
    int opened = 0, closed = 0;
    for (; opened < 10000; opened++) {
        if (opened % 100 == 0) houki_collect();
        struct file *file = malloc(sizeof *file);
        if (!file || (file->descriptor = open("/dev/null", O_RDONLY)) < 0) abort();
        houki_on_unreachable(file, close_file, &closed);
    }
    printf("opened %d files, and finalizers closed %d\n", opened, closed);
    return 0;
}
