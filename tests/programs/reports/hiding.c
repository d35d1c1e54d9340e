/* Programs that hide pointers from a collector, and ones that only leak. */
#include "tests/programs/reports/scene.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>

enum { NODES = 1000, PATTERN = 0x5a };
#define DISGUISE UINT64_C(0x5555555555555555)

static NOINLINE void leak(size_t megabytes)
{
    for (size_t i = 0; i < megabytes << 14; i++) lose(64);
}

struct node {
    uintptr_t neighbours;
    long value;
};

static struct node *first;

static NOINLINE void build_xor_list(void)
{
    for (int i = 0; i < NODES; i++) {
        struct node *node = malloc(sizeof *node);
        *node = (struct node){(uintptr_t)first, i};
        if (first) first->neighbours ^= (uintptr_t)node;
        first = node;
    }
}

static NOINLINE long add_to_each(long amount)
{
    long sum = 0;
    for (struct node *before = NULL, *node = first, *next; node; before = node, node = next) {
        sum += node->value += amount;
        next = (struct node *)(node->neighbours ^ (uintptr_t)before);
    }
    return sum;
}

SCENE(updates_xor_list)
{
    build_xor_list();
    leak(8);
    REQUIRE(add_to_each(1) == NODES * (NODES + 1) / 2);
}

SCENE(updates_xor_list_then_runs_another_program)
{
    build_xor_list();
    leak(8);
    REQUIRE(add_to_each(1) == NODES * (NODES + 1) / 2);
    REQUIRE(!execlp("true", "true", NULL));
}

SCENE(installs_a_filter_first)
{
    struct sock_filter allow = BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);
    REQUIRE(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    REQUIRE(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){1, &allow}));
}

static int ends[2];

static NOINLINE void send_through_pipe(void)
{
    kept = malloc(40);
    REQUIRE(!pipe(ends) && write(ends[1], (void *)&kept, sizeof kept) == sizeof kept);
    kept = NULL;
}

SCENE(gets_pointer_from_pipe)
{
    send_through_pipe();
    leak(2);
    REQUIRE(read(ends[0], (void *)&kept, sizeof kept) == sizeof kept);
}

SCENE(gets_pointer_from_pipe_into_local)
{
    void *volatile local = NULL;
    send_through_pipe();
    leak(2);
    REQUIRE(read(ends[0], (void *)&local, sizeof local) == sizeof local);
    for (int i = 0; i < 100000; i++) free(malloc(64));
}

static volatile uintptr_t disguised[NODES];

static NOINLINE void disguise_blocks(size_t size, int count)
{
    for (int i = 0; i < count; i++)
        disguised[i] = (uintptr_t)memset(malloc(size), PATTERN, size) ^ DISGUISE;
}

static char *revealed(int index)
{
    return (char *)(disguised[index] ^ DISGUISE);
}

SCENE(frees_disguised_blocks)
{
    disguise_blocks(200, NODES);
    leak(32);
    for (int i = NODES / 2; i--;) free(revealed(i));
}

/* Only root can change its user. */
SCENE(hides_in_a_child_of_another_user)
{
    enum { NOBODY = 65534 };
    if (fork()) exit(wait(NULL) < 0);
    REQUIRE(geteuid() || !setuid(NOBODY));
    frees_disguised_blocks();
}

SCENE(frees_disguised_large_blocks)
{
    disguise_blocks(1 << 20, 20);
    leak(4);
    for (int i = 20; i--;) free(revealed(i));
}

SCENE(resizes_disguised_blocks)
{
    disguise_blocks(200, NODES);
    leak(2);
    for (int i = 0; i < NODES; i++) REQUIRE(realloc(revealed(i), 201));
}

SCENE(changes_disguised_large_blocks)
{
    disguise_blocks(1 << 20, 4);
    leak(8);
    for (int i = 0; i < 4; i++) revealed(i)[777777]++;
}

static volatile struct __attribute__((packed)) {
    char tag;
    long *block;
} packed[NODES];

static NOINLINE void pack_blocks(void)
{
    for (int i = 0; i < NODES; i += 8) packed[i].block = calloc(1, sizeof(long));
}

/* It never grows, so only the count of all allocation can prompt a look. */
SCENE(changes_packed_blocks_without_growing)
{
    pack_blocks();
    for (int i = 0; i < 100000; i++) free(malloc(64));
    for (int i = 0; i < NODES; i += 8) ++*packed[i].block;
    for (int i = 0; i < 2 * NODES; i++) lose(64);
}

static NOINLINE void leave_copies(int depth) /* NOLINT(misc-no-recursion) */
{
    void *volatile copies[64];
    for (int i = 0; i < 64; i++) copies[i] = malloc(24);
    if (depth) leave_copies(depth - 1);
    REQUIRE(copies[0]);
}

static NOINLINE void allocate_under_unwritten_frame(void)
{
    volatile char unwritten[64 << 10];
    unwritten[0] = 0;
    leak(1);
    REQUIRE(!unwritten[0]);
}

SCENE(revives_stale_copies)
{
    leave_copies(60);
    leak(1);
    allocate_under_unwritten_frame();
}

/* What a flag stored over a pointer, or a mask, leaves of it. */
SCENE(truncates_pointers)
{
    static void *volatile live[NODES];
    static volatile uintptr_t truncated[NODES][3];
    for (int i = 0; i < NODES; i++) {
        for (int j = 0; j < 4; j++) lose(24);
        live[i] = malloc(24);
    }
    leak(1);
    for (int i = 0; i < NODES; i++) {
        truncated[i][0] = (uintptr_t)live[i] & ~(uintptr_t)0xff;
        truncated[i][2] = truncated[i][0] | (unsigned char)" 0@P`p"[i % 6];
        truncated[i][1] = (uintptr_t)live[i] & ~(uintptr_t)0xfff;
    }
    REQUIRE(truncated[0][0]);
}

static void *leak_and_free(void *unused)
{
    for (int i = 0; i < 20000; i++) {
        char *text = realloc(strdup("a string"), 20 + i % 300);
        if (i % 3) free(text);
    }
    return unused;
}

SCENE(leaks_in_threads_and_children)
{
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) REQUIRE(!pthread_create(&threads[i], NULL, leak_and_free, NULL));
    pid_t child = fork();
    leak_and_free(NULL);
    if (!child) exit(0);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    REQUIRE(waitpid(child, NULL, 0) == child);
    exit(7);
}

/* Both processes get the same addresses next. */
SCENE(shares_memory_with_a_child)
{
    void **shared = mmap(NULL, 1 << 16, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(!pipe(ends));
    if (!fork()) {
        REQUIRE(read(ends[0], &(char){0}, 1) == 1);
        for (int i = 0; i < NODES; i++) shared[i] = malloc(64);
        _exit(0);
    }
    leak(2);
    REQUIRE(write(ends[1], "", 1) == 1 && wait(NULL) > 0);
}

SCENE(relies_on_disguised_blocks)
{
    disguise_blocks(64, NODES);
    for (int i = 0; i < 500000; i++) kept = memset(malloc(64), 0, 64);
    for (int i = 0; i < NODES; i++) REQUIRE(*revealed(i) == PATTERN);
}

SCENE(relies_after_removing_its_file)
{
    REQUIRE(!unlink(program_invocation_name));
    relies_on_disguised_blocks();
}
