/* Some state can be changed only by the thread that it belongs to: its signal mask, its alternate
 * stack, and whether its system calls are trapped. A write tracker that needs such changes sets
 * these hooks, and each thread calls them on its way from Houki back to the program: after a stop,
 * after a handler, and after Houki has held its signals. Safe in a signal handler. */
#pragma once
#include "stackscan/x86_64/machine.h"

#include <signal.h>
#include <stdatomic.h>

/* What the thread is about to go on with. The hook may change it. */
struct thread_resumption {
    uint64_t *mask;
    stack_t *stack; /* NULL unless it is in a signal frame */
    uintptr_t stack_pointer;
    bool is_old_frame; /* the program's code has run since the frame was made */
};

/* They are called with every signal blocked, and must leave vector registers alone. */
struct thread_hooks {
    /* A thread is about to be on this stack while it cannot take a fault. */
    void (*on_entry)(uintptr_t stack_pointer);

    void (*on_resume)(struct thread_resumption *resumption);

    /* Houki is about to make a system call for the program. */
    void (*on_call)(long number, const long *arguments, struct thread_resumption *resumption);
};

/* Once set, they stay. */
extern const struct thread_hooks *_Atomic thread_hooks;

/* The kernel's switch for trapping this thread's calls. */
extern __thread volatile bool thread_calls_are_trapped;

/* The program has turned on syscall user dispatch for itself. */
extern atomic_bool thread_dispatch_is_programs;

/* Runs on_resume for a signal frame. */
void thread_hooks_on_context(ucontext_t *context, bool is_old_frame);

/* In between, the program's signals are blocked, the thread's calls are not trapped, and it must
 * not write to the heap. It can still be stopped. These nest. */
uint64_t thread_hold_signals(void);
void thread_release_signals(uint64_t mask);

/* The same inside a handler of Houki's, where every signal is blocked before and after. */
void thread_hold_in_handler(bool can_be_stopped);
void thread_release_in_handler(void);

/* Runs on_call, for a thread whose mask is kept at `mask`. */
void thread_hooks_on_call(long number, const long *arguments, uint64_t *mask, stack_t *stack);
