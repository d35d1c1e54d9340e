/* The only pointer to a block is on a stack, and the stack pointer is no guide to what is live. */
#include "tests/programs/kit/kit.h"

#include <ucontext.h>

enum { STACK_SIZE = 128 << 10 };

static NOINLINE void hold_on_stack(void)
{
    void *volatile slots[MANY];
    canaries_hold_in(slots);
}

static NOINLINE void descend(int depth) // NOLINT(misc-no-recursion)
{
    void *volatile block = canary();
    if (depth)
        descend(depth - 1);
    else
        churn();
    EXPECT(is_intact(block));
}

CASE(deep_stack)
{
    descend(10000);
}

static ucontext_t scheduler, coroutines[2];

static void prepare_coroutine(ucontext_t *context, void (*run)(void), void *stack)
{
    EXPECT(stack && !getcontext(context));
    context->uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_SIZE};
    context->uc_link = &scheduler;
    makecontext(context, run, 0);
}

static int turn;

static void fill_yield_verify(void)
{
    void *volatile slots[MANY];
    canaries_fill(slots);
    swapcontext(&coroutines[turn % 2], &scheduler);
    churn();
    canaries_verify(slots);
}

CASE(coroutine_stacks)
{
    void *volatile slots[MANY];
    canaries_fill(slots);
    prepare_coroutine(&coroutines[0], fill_yield_verify, map(STACK_SIZE, MAP_PRIVATE));
    prepare_coroutine(&coroutines[1], fill_yield_verify, malloc(STACK_SIZE));
    for (turn = 0; turn < 4; turn++) swapcontext(&scheduler, &coroutines[turn % 2]);
    canaries_verify(slots);
}

/* A stack that is a local array of an outer frame: while it is in use, the frames that the thread
 * came from are live although they lie below the stack pointer. */

typedef void switcher(char *stack, void (*run)(void));

static void (*handler_work)(void);

static void run_handler_work(int number)
{
    (void)number;
    handler_work();
}

static void switch_by_signal(char *stack, void (*run)(void))
{
    handler_work = run;
    EXPECT(!sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = STACK_SIZE}, NULL));
    handle(SIGUSR1, run_handler_work, SA_ONSTACK);
    raise(SIGUSR1);
    EXPECT(!sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL));
}

static void switch_by_context(char *stack, void (*run)(void))
{
    prepare_coroutine(&coroutines[0], run, stack);
    swapcontext(&scheduler, &coroutines[0]);
}

static void switch_by_hand(char *stack, void (*run)(void))
{
    call_on_stack(stack + STACK_SIZE, run);
}

static NOINLINE void hold_below(char *stack, switcher *enter, void (*run)(void))
{
    void *volatile slots[MANY];
    canaries_fill(slots);
    enter(stack, run);
    canaries_verify(slots);
}

static void let_another_thread_churn(void)
{
    churner_start();
    churner_stop();
}

static void *hold_around_local_stack(void *enter)
{
    _Alignas(16) char stack[STACK_SIZE];
    hold_below(stack, enter, hold_on_stack);
    hold_below(stack, enter, let_another_thread_churn);
    return NULL;
}

static void hold_in_main_and_other_thread(switcher *enter)
{
    hold_around_local_stack(enter);
    join(spawn(hold_around_local_stack, enter));
}

CASE(handler_on_local_array, .skips_ignore_free = true)
{
    hold_in_main_and_other_thread(switch_by_signal);
}

CASE(coroutine_on_local_array, .skips_ignore_free = true)
{
    hold_in_main_and_other_thread(switch_by_context);
}

CASE(hand_written_switch_to_local_array, .skips_ignore_free = true)
{
    hold_in_main_and_other_thread(switch_by_hand);
}

CASE(handler_on_allocated_stack)
{
    char *stack = malloc(STACK_SIZE);
    EXPECT(stack);
    hold_below(stack, switch_by_signal, hold_on_stack);
}

/* Stacks that the program gives to its threads. */

static void *hold_while_running_and_stopped(void *unused)
{
    void *volatile slots[MANY];
    canaries_hold_in(slots);
    let_another_thread_churn();
    canaries_verify(slots);
    return unused;
}

static void run_thread_on(void *stack)
{
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    EXPECT(stack && !pthread_attr_setstack(&attributes, stack, STACK_SIZE));
    EXPECT(!pthread_create(&thread, &attributes, hold_while_running_and_stopped, NULL));
    join(thread);
}

CASE(thread_on_allocated_stack)
{
    run_thread_on(malloc(STACK_SIZE));
}

struct carved_stack {
    void *volatile below[MANY];
    _Alignas(PAGE) char stack[STACK_SIZE];
    void *volatile above[MANY];
};

static void run_thread_between_pointers(struct carved_stack *memory)
{
    canaries_fill(memory->below);
    canaries_fill(memory->above);
    run_thread_on(memory->stack);
    canaries_verify(memory->below);
    canaries_verify(memory->above);
}

CASE(thread_on_global_stack)
{
    static struct carved_stack memory;
    run_thread_between_pointers(&memory);
}

/* With a guard page at its foot, the mapping looks just like a stack that glibc made. */
CASE(thread_on_part_of_a_mapping)
{
    char *pages = map(PAGE + sizeof(struct carved_stack), MAP_PRIVATE);
    EXPECT(!mprotect(pages, PAGE, PROT_NONE));
    run_thread_between_pointers((struct carved_stack *)(pages + PAGE));
}
