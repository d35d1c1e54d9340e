/* What is lost and what is not. */
#include "tests/programs/reports/scene.h"

#include <dlfcn.h>
#include <err.h>
#include <sys/epoll.h>
#include <sys/stat.h>

SCENE(nothing_lost)
{
    kept = malloc(64);
    kept = (char *)kept + 24;
    free(malloc(10));
}

SCENE(just_before_exit)
{
    kept = malloc(100);
    kept = NULL;
    exit(0);
}

SCENE(abrupt_exit)
{
    kept = malloc(77);
    kept = NULL;
    _exit(0);
}

SCENE(exit_inside_libc)
{
    lose(78);
    errx(0, "leaving");
}

SCENE(held_by_the_exiting_frame)
{
    void *volatile block = malloc(79);
    exit(!block);
}

struct __attribute__((packed)) row {
    char flag;
    void *packed;
    char padding[7];
    uintptr_t tagged;
};

static NOINLINE void *make_row(void)
{
    struct row *row = calloc(1, sizeof *row);
    row->packed = malloc(10);
    row->tagged = (uintptr_t)malloc(20) | UINT64_C(0x1234) << 48;
    return row;
}

SCENE(held_by_odd_pointers)
{
    kept = make_row();
}

SCENE(lost_with_odd_pointers)
{
    kept = make_row();
    kept = NULL;
}

SCENE(through_libc)
{
    char *text;
    REQUIRE(asprintf(&text, "%0200d", 1) > 0);
    kept = strdup(text);
    free(text);
    kept = NULL;
}

SCENE(after_realloc)
{
    kept = realloc(malloc(8), 5000);
    kept = NULL;
}

SCENE(large_after_realloc)
{
    kept = realloc(realloc(malloc(8), 300000), 300001);
    kept = NULL;
}

SCENE(cut_off_by_realloc)
{
    kept = malloc(200);
    ((void **)kept)[23] = malloc(31);
    kept = realloc(kept, 180);
}

SCENE(every_allocator)
{
    kept = calloc(3, 5);
    kept = aligned_alloc(4096, 100);
    kept = reallocarray(NULL, 10, 100);
    lose(0);
}

SCENE(widely_aligned)
{
    kept = aligned_alloc(1 << 16, 1 << 21);
    kept = aligned_alloc(1 << 26, 8);
    kept = NULL;
}

SCENE(held_by_its_end)
{
    kept = malloc(40);
    kept = (char *)kept + 40;
}

SCENE(missed_by_a_pointer_into_its_padding)
{
    kept = malloc(33);
    kept = (char *)kept + 40;
}

SCENE(in_own_mapping)
{
    void **page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    *page = malloc(55);
}

SCENE(in_epoll)
{
    int ends[2];
    REQUIRE(!pipe(ends));
    epoll_ctl(epoll_create1(0), EPOLL_CTL_ADD, ends[0],
              &(struct epoll_event){EPOLLIN, {malloc(66)}});
}

SCENE(list)
{
    for (int i = 0; i < 100; i++) {
        void **node = malloc(32);
        *node = kept;
        kept = node;
    }
    kept = NULL;
}

SCENE(cycle)
{
    void **first = malloc(40), **second = malloc(40), **third = malloc(40);
    *first = second, *second = third, *third = first;
    kept = first;
    kept = NULL;
}

SCENE(behind_stale_pointer)
{
    void **holder = malloc(200);
    holder[10] = malloc(333);
    free(holder);
    kept = malloc(200);
}

static void *lose_in_thread(void *unused)
{
    void *volatile local = malloc(1234);
    return local ? unused : NULL;
}

SCENE(finished_thread)
{
    run_thread(lose_in_thread);
}

enum { NEIGHBOURS = 8 };
static pthread_barrier_t all_have_lost;

/* Below what later calls overwrite, but within the 16 KiB that glibc keeps when a thread ends. */
static NOINLINE void lose_far_down(void)
{
    void *volatile frame[1400];
    frame[0] = malloc(700);
    (void)frame;
}

static void *lose_beside_others(void *stays)
{
    lose_far_down();
    for (int i = 0; i < 4; i++) free(malloc(20));
    pthread_barrier_wait(&all_have_lost);
    while (stays) pause();
    return NULL;
}

/* With no guards between them, the stacks are one mapping. */
static void lose_on_merged_stacks(bool stay)
{
    pthread_t threads[NEIGHBOURS];
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    REQUIRE(!pthread_attr_setguardsize(&attributes, 0));
    REQUIRE(!pthread_attr_setstacksize(&attributes, 1 << 20));
    pthread_barrier_init(&all_have_lost, NULL, NEIGHBOURS + 1);
    for (int i = 0; i < NEIGHBOURS; i++)
        REQUIRE(!pthread_create(&threads[i], &attributes, lose_beside_others, (void *)(long)stay));
    pthread_barrier_wait(&all_have_lost);
    for (int i = 0; !stay && i < NEIGHBOURS; i++) REQUIRE(!pthread_join(threads[i], NULL));
}

SCENE(running_on_merged_stacks)
{
    lose_on_merged_stacks(true);
}

SCENE(finished_on_merged_stacks)
{
    lose_on_merged_stacks(false);
}

static void *return_block(void *unused)
{
    return unused ? NULL : malloc(444);
}

SCENE(result_never_taken)
{
    run_thread(return_block);
}

SCENE(result_not_joined_yet)
{
    pthread_t thread;
    REQUIRE(!pthread_create(&thread, NULL, return_block, NULL));
    /* The folder has two links of its own, and one for each thread. */
    for (struct stat tasks; !stat("/proc/self/task", &tasks) && tasks.st_nlink > 3;) usleep(1000);
}

static void *freed_last;

__attribute__((destructor)) static void free_last(void)
{
    free((void *)-(uintptr_t)freed_last);
}

SCENE(freed_by_a_destructor)
{
    freed_last = (void *)-(uintptr_t)malloc(88);
}

static inline __attribute__((always_inline)) void inlined_helper(void)
{
    kept = malloc(21);
}

SCENE(inlined)
{
    inlined_helper();
    kept = NULL;
}

static void lose_in_handler(int number)
{
    lose(number ? 22 : 0);
}

SCENE(in_signal_handler)
{
    REQUIRE(signal(SIGUSR1, lose_in_handler) != SIG_ERR && !raise(SIGUSR1));
}

static void call_plugin(const char *path, const char *name)
{
    void *plugin = dlopen(path, RTLD_NOW);
    REQUIRE(plugin);
    int (*function)(void) = dlsym(plugin, name);
    REQUIRE(function && function() == 1 && !dlclose(plugin));
}

/* The second is likely to be mapped where the first was. */
SCENE(unloaded_libraries)
{
    for (int round = 0; round < 3; round++) {
        call_plugin(PLUGINS "first.so", "lose_in_first");
        call_plugin(PLUGINS "second.so", "lose_in_second");
    }
}

SCENE(exceptions_in_a_plugin)
{
    call_plugin(PLUGINS "throwing.so", "throw_and_catch");
}

/* Each bit of the number chooses one of two call sites. */
NOINLINE static void lose_by_path(int bits, int number) /* NOLINT(misc-no-recursion) */
{
    if (!bits) {
        lose(24);
    } else if (number & 1) {
        lose_by_path(bits - 1, number >> 1);
        __asm__ volatile("nop");
    } else {
        lose_by_path(bits - 1, number >> 1);
    }
}

SCENE(many_stacks)
{
    const char *scale = getenv("STACKS");
    long stacks = scale ? strtol(scale, NULL, 10) : 1000;
    for (long i = 0; i < 100 * stacks; i++) lose_by_path(17, (int)(i % stacks));
}
