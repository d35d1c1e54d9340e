/* Forks at awkward moments. */
#include "tests/programs/kit/kit.h"

#include <sys/time.h>
#include <sys/wait.h>

static void *volatile sink;

static void do_nothing(void)
{
}

static void *read_long_lines(void *unused)
{
    static char text[300000];
    FILE *file = fmemopen(memset(text, 'x', sizeof text), sizeof text, "r");
    for (;; rewind(file)) {
        char *line = NULL;
        EXPECT(getline(&line, &(size_t){0}, file) > 0);
        free(line);
    }
    return unused;
}

static void *flush_everything(void *unused)
{
    for (;;) EXPECT(!fflush(NULL));
    return unused;
}

/* One thread allocates under a stream's lock, and another waits for that under the list's. */
CASE(fork_beside_stdio, .proof = PROOF_NO_STATISTICS, .skips_ignore_free = true)
{
    spawn(read_long_lines, NULL);
    spawn(flush_everything, NULL);
    for (int i = 0; i < 100; i++) in_child(do_nothing);
    _exit(0);
}

static void allocate_in_handler(int number)
{
    sink = malloc(70000 + number);
    free(sink);
}

CASE(handler_allocates_during_fork, .proof = PROOF_NONE, .skips_ignore_free = true)
{
    enum { CHILDREN = 100 };
    int reaped = 0;
    handle(SIGCHLD, allocate_in_handler, SA_RESTART);
    for (int i = 0; i < CHILDREN; i++)
        if (!fork()) _exit(0);
    while (wait(NULL) > 0) reaped++;
    EXPECT(reaped == CHILDREN);
}

static volatile sig_atomic_t forks;

static void fork_in_handler(int number)
{
    pid_t child = fork();
    if (!child) _exit(0);
    EXPECT(number && waitpid(child, NULL, 0) == child);
    if (++forks < 100) ualarm(300, 0);
}

CASE(handler_forks_during_malloc, .proof = PROOF_NONE, .skips_ignore_free = true)
{
    handle(SIGALRM, fork_in_handler, SA_RESTART);
    for (ualarm(300, 0); forks < 100; free(sink)) sink = malloc(200000);
}

static void read_sink(void)
{
    EXPECT(*(volatile char *)sink == 'x');
}

CASE(advice_ends_with_its_block, .proof = PROOF_NONE, .skips_ignore_free = true)
{
    void *block = aligned_alloc(PAGE, MB);
    EXPECT(!madvise(block, MB, MADV_DONTFORK));
    free(block);
    sink = memset(malloc(3000), 'x', 1);
    in_child(read_sink);
}

enum { BUFFERS = 256, BUFFER = 4 * PAGE };

static char *volatile buffers[BUFFERS];

static void read_buffers(void)
{
    for (int i = 0; i < BUFFERS; i++) EXPECT(is_filled(buffers[i], 'x', BUFFER));
}

/* The buffers that stay keep their spans from being made plain as a whole. */
CASE(advice_on_lost_small_blocks_harms_no_other)
{
    static void *volatile staying[BUFFERS];
    for (int i = 0; i < BUFFERS; i++) {
        staying[i] = aligned_alloc(PAGE, BUFFER);
        void *lost = aligned_alloc(PAGE, BUFFER);
        EXPECT(staying[i] && !madvise(lost, BUFFER, i % 2 ? MADV_DONTFORK : MADV_WIPEONFORK));
    }
    churn();
    for (int i = 0; i < BUFFERS; i++) buffers[i] = memset(aligned_alloc(PAGE, BUFFER), 'x', BUFFER);
    in_child(read_buffers);
}
