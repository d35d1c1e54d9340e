/* Leaks beside many idle threads and small mappings. Usage: crowd THREADS MAPPINGS. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, LEAKS = 32 * 1024 };

static pthread_barrier_t started;
static void *volatile last;

static void *idle(void *block)
{
    pthread_barrier_wait(&started);
    pause();
    return block;
}

int main(int argc, char **argv)
{
    if (argc != 3) abort();
    pthread_barrier_init(&started, NULL, atoi(argv[1]) + 1);
    for (int i = atoi(argv[1]); i--;)
        if (pthread_create(&(pthread_t){0}, NULL, idle, malloc(50))) abort();
    for (int i = atoi(argv[2]); i--;) {
        void **pages =
            mmap(NULL, 4 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (pages == MAP_FAILED || munmap((char *)pages + 3 * PAGE, PAGE)) abort();
        *pages = malloc(50);
    }
    pthread_barrier_wait(&started);
    for (int i = 0; i < LEAKS; i++) last = malloc(1000);
    return 0;
}
