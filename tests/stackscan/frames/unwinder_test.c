#include "stackscan/frames/frame_rules_x86_64.h"
#include "stackscan/frames/unwinder.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/roots/holding_frame.h"
#include "stackscan/x86_64/unwind_registers.h"
#include "tests/support/suite.h"

#include <alloca.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define FRAME __attribute__((noinline)) static
#define AFTERWARDS() __asm__ volatile("" ::: "memory") /* no tail call */

enum { IN_REGISTER = 0x12340001, ON_STACK = 0x12340002 };

static atomic_bool is_ready;
static uintptr_t call_in_register_holder, call_in_stack_holder;

FRAME void spill_and_sleep(void)
{
    call_in_register_holder = (uintptr_t)__builtin_return_address(0) - 1;
    __asm__ volatile("xor %%r13d, %%r13d" ::: "r13");
    for (is_ready = true; is_ready;) usleep(100000);
}

FRAME void hold_in_register(void)
{
    call_in_stack_holder = (uintptr_t)__builtin_return_address(0) - 1;
    register uintptr_t value __asm__("r13") = IN_REGISTER;
    __asm__ volatile("" : "+r"(value));
    spill_and_sleep();
    __asm__ volatile("" : : "r"(value));
}

FRAME void *hold_on_stack(void *unused)
{
    volatile uintptr_t value = ON_STACK;
    hold_in_register();
    return value ? unused : NULL;
}

struct naming {
    enum obstacle obstacle;
    uintptr_t holders[2];
    int threads[2];
};

static void name_root(const struct root *root, void *context)
{
    struct naming *naming = context;
    if (root->thread == threads_at(0)) return;
    for (const uintptr_t *word = root->start; word < root->end; word++) {
        struct unwound_frame holder;
        struct place_in_frame place;
        if (*word - IN_REGISTER >= 2 || !holding_frame_find(root, word, &holder, &place)) continue;
        naming->holders[*word - IN_REGISTER] = holder.address;
        naming->threads[*word - IN_REGISTER] = root->thread->id;
    }
}

static void name_roots(void *context)
{
    struct naming *naming = context;
    struct world world;
    if ((naming->obstacle = world_stop(&world))) return;
    struct pages pages = pages_open();
    if (!(naming->obstacle = mappings_read()))
        naming->obstacle = roots_visit(&world, &pages, name_root, naming);
    mappings_close();
    pages_close(&pages);
    world_resume(&world);
}

START_TEST(roots_are_named_by_thread_and_frame)
{
    ck_assert_pstr_eq(unwinder_load(), NULL);
    world_start();
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, hold_on_stack, NULL), 0);
    while (!is_ready) usleep(1000);

    /* From the second stop on, the thread is inside a sleep that the first has taken over. */
    for (int stop = 0; stop < 3; stop++) {
        struct naming naming = {0};
        ck_assert(world_enter(name_roots, &naming));
        ck_assert_int_eq(naming.obstacle, OBSTACLE_NONE);
        ck_assert_uint_eq(naming.holders[0], call_in_register_holder);
        ck_assert_uint_eq(naming.holders[1], call_in_stack_holder);
        ck_assert(naming.threads[0] == naming.threads[1] && naming.threads[0] != getpid());
    }
}
END_TEST

START_TEST(loading_leaves_no_trace)
{
    int lowest = open("/dev/null", O_RDONLY);
    void *raise_exception = dlsym(RTLD_DEFAULT, "_Unwind_RaiseException");
    ck_assert_int_eq(close(lowest), 0);
    ck_assert_pstr_eq(unwinder_load(), NULL);
    ck_assert_int_eq(open("/dev/null", O_RDONLY), lowest);
    ck_assert_int_eq(open("/dev/null", O_RDONLY), lowest + 1);
    ck_assert_ptr_eq(dlsym(RTLD_DEFAULT, "_Unwind_RaiseException"), raise_exception);
    ck_assert_ptr_null(dlopen(UNWIND_LIBRARY, RTLD_NOW | RTLD_NOLOAD));
}
END_TEST

struct comparison {
    struct frame frame;
    size_t agreed;
    bool has_ended;
};

static bool compare_frame(const struct unwound_frame *expected, void *context)
{
    struct comparison *comparison = context;
    ck_assert(!comparison->has_ended);
    ck_assert_uint_eq(frame_address(&comparison->frame), expected->address);
    ck_assert_uint_eq(comparison->frame.stack_pointer, expected->stack_pointer);
    struct frame_rule rule = frame_rule_find(expected->address);
    comparison->has_ended = rule.kind == FRAME_OUTERMOST;
    ck_assert(comparison->has_ended || frame_step(&comparison->frame, rule, UINTPTR_MAX));
    comparison->agreed++;
    return true;
}

static struct comparison comparison;

static void compare_from_handler(int number, siginfo_t *info, void *context)
{
    (void)info;
    if (number == SIGUSR1) {
        ck_assert_int_eq(raise(SIGUSR2), 0); /* so that a signal frame is among those walked */
        return;
    }
    comparison.frame = frame_of_context(context);
    unwinder_walk(context, compare_frame, &comparison);
}

static int compare_while_sorting(const void *first, const void *second)
{
    (void)first, (void)second;
    return raise(SIGUSR1);
}

FRAME void with_realigned_frame(size_t size)
{
    _Alignas(64) char aligned[64];
    char *variable = alloca(size);
    __asm__ volatile("" : : "r"(aligned), "r"(variable) : "memory");
    qsort((char[2]){0}, 2, 1, compare_while_sorting);
    AFTERWARDS();
}

FRAME void with_alloca(int depth) /* NOLINT(misc-no-recursion) */
{
    char *variable = alloca(depth * 40 + 1);
    __asm__ volatile("" : : "r"(variable) : "memory");
    depth ? with_alloca(depth - 1) : with_realigned_frame(getpid() % 100 + 1);
    AFTERWARDS();
}

START_TEST(the_simple_rules_agree_with_libunwind)
{
    ck_assert_pstr_eq(unwinder_load(), NULL);
    struct sigaction action = {.sa_sigaction = compare_from_handler, .sa_flags = SA_SIGINFO};
    ck_assert(!sigaction(SIGUSR1, &action, NULL) && !sigaction(SIGUSR2, &action, NULL));
    with_alloca(10);
    ck_assert(comparison.has_ended);
    ck_assert_uint_gt(comparison.agreed, 20);
}
END_TEST

START_TEST(both_ways_of_finding_a_module_agree)
{
    int on_stack;
    const void *addresses[] = {&is_ready, dlsym(RTLD_NEXT, "qsort"), &on_stack};
    for (int i = 0; i < COUNT_OF(addresses); i++) {
        struct module found = module_at((uintptr_t)addresses[i]);
        struct module listed = module_at_by_list((uintptr_t)addresses[i]);
        ck_assert_int_eq(!found.map, addresses[i] == &on_stack);
        ck_assert(found.map == listed.map && found.start == listed.start);
        ck_assert_ptr_eq(found.unwind_index, listed.unwind_index);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("unwinder");
    TCase *all = suite_add_case(suite, "unwinder");
    tcase_add_test(all, roots_are_named_by_thread_and_frame);
    tcase_add_test(all, loading_leaves_no_trace);
    tcase_add_test(all, the_simple_rules_agree_with_libunwind);
    tcase_add_test(all, both_ways_of_finding_a_module_agree);
    return suite;
}
