/* Heaps that grow and shrink in ways that the trigger must follow. The suites that run these judge
 * them by their peaks and their statistics. */
#define HOUKI_WEAK
#include "preload/houki.h"
#include "tests/programs/kit/kit.h"

#include <sys/prctl.h>
#include <sys/wait.h>

enum { LEAKED_SIZE = 200, KEPT_SIZE = 1000, BUFFER_SIZE = 64 << 10 };

static void *volatile table, *volatile kept, *volatile sink;

static void *filled(size_t size)
{
    void *block = malloc(size);
    EXPECT(block);
    return memset(block, 1, size);
}

static void leak(size_t megabytes)
{
    for (size_t i = 0; i < megabytes * MB / LEAKED_SIZE; i++) sink = filled(LEAKED_SIZE);
}

static void **list_of(size_t megabytes)
{
    void **head = NULL;
    for (size_t i = 0; i < megabytes * 1024; i++) {
        void **node = filled(KEPT_SIZE);
        *node = head;
        head = node;
    }
    return head;
}

static void burst(size_t megabytes)
{
    for (void **node = list_of(megabytes), **next; node; node = next) {
        next = *node;
        *node = NULL;
        free(node);
    }
}

static void keep_buffers(size_t count, size_t size)
{
    void **buffers = table = calloc(count, sizeof *buffers);
    for (size_t i = 0; i < count; i++) buffers[i] = memset(malloc(size), 1, LEAKED_SIZE);
}

CASE(leak_beside_a_table)
{
    table = calloc(1024, MB);
    leak(80);
}

CASE(leak_after_a_table)
{
    table = calloc(1024, MB);
    leak(20);
    free(table);
    leak(80);
}

CASE(leak_beside_many_tables)
{
    keep_buffers(100, 10 * MB);
    leak(80);
}

CASE(leak_beside_idle_buffers)
{
    keep_buffers(2000, BUFFER_SIZE);
    leak(80);
}

CASE(many_idle_buffers)
{
    keep_buffers(20000, BUFFER_SIZE);
}

/* Pages that a marking has found untouched get pointers later. */
CASE(buffers_fill_up)
{
    enum { BUFFERS = 400, PAGES = BUFFER_SIZE / PAGE, WORDS = PAGE / sizeof(void *) };
    keep_buffers(BUFFERS, BUFFER_SIZE);
    void ***buffers = table;
    for (size_t i = 0; i < BUFFERS * PAGES; i++) {
        buffers[i % BUFFERS][i / BUFFERS * WORDS] = canary();
        for (int j = 0; j < 100; j++) sink = filled(CANARY_SIZE);
    }
    for (size_t i = 0; i < BUFFERS * PAGES; i++)
        EXPECT(is_intact(buffers[i % BUFFERS][i / BUFFERS * WORDS]));
}

/* Prints the most that was resident meanwhile, in MiB. */
static void leak_and_tell(size_t megabytes)
{
    size_t most = 0;
    for (size_t i = 0; i < megabytes; i += 4) {
        leak(4);
        most = resident_bytes() > most ? resident_bytes() : most;
    }
    printf("%zu\n", most / MB);
}

CASE(leak_after_a_burst)
{
    burst(180);
    leak_and_tell(120);
}

CASE(leak_after_bursts)
{
    kept = list_of(10);
    for (int i = 0; i < 4; i++) burst(180);
    leak_and_tell(120);
}

CASE(many_bursts)
{
    for (int i = 0; i < 48; i++) burst(50);
}

CASE(nothing_leaks)
{
    kept = list_of(180);
}

CASE(leak_after_loading)
{
    kept = list_of(90);
    leak(200);
}

static void verify_list(size_t megabytes)
{
    size_t count = 0;
    for (void **node = kept; node; node = *node, count++) EXPECT(is_filled(node + 1, 1, 8));
    EXPECT(count == megabytes * 1024);
}

/* Little is live, then too much for a plain stop, then little again. */
CASE(live_data_comes_and_goes)
{
    leak(20);
    kept = list_of(10);
    churn_blocks_of(KEPT_SIZE);
    leak(20);
    verify_list(10);
    kept = NULL;
    scrub();
    leak(90);
}

CASE(large_blocks_beside_small_ones)
{
    for (size_t i = 0; i < 32 * MB / 32; i++) {
        void **node = filled(24);
        *node = kept;
        kept = node;
    }
    for (int i = 0; i < 20; i++) sink = filled(7 * MB);
}

CASE(leak_after_setuid)
{
    EXPECT(!prctl(PR_SET_DUMPABLE, 0) && (geteuid() || !seteuid(65534)));
    kept = list_of(6);
    leak(40);
    if (houki_disable) houki_disable(); /* or the next call would end a cycle with a stop */
    EXPECT(!seteuid(getuid()));
}

/* The rest are for a cgroup of 128 MiB. */

CASE(leaky_service)
{
    kept = list_of(77);
    leak(200);
}

CASE(leaky_service_with_threads)
{
    spawn(idle, NULL);
    leaky_service();
}

CASE(leaky_service_with_large_blocks)
{
    kept = list_of(77);
    for (int i = 0; i < 30; i++) sink = filled(7 * MB);
}

CASE(leaky_workers)
{
    enum { WORKERS = 4 };
    for (int i = 0; i < WORKERS; i++) {
        if (fork()) continue;
        kept = list_of(18);
        leak(100);
        _exit(0);
    }
    for (int i = 0, status; i < WORKERS; i++) EXPECT(wait(&status) > 0 && !status);
}

CASE(nearly_all_is_needed)
{
    kept = list_of(118);
}

CASE(small_leak)
{
    leak(100);
}

/* The file that LIMIT_FILE names has no limit until the heap has grown. */
CASE(limit_arrives)
{
    kept = list_of(77);
    FILE *file = fopen(getenv("LIMIT_FILE"), "w");
    EXPECT(file && fprintf(file, "%zu\n", 128 * MB) > 0 && !fclose(file));
    usleep(30000);
    leak(200);
}
