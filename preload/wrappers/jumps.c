/* The C halves of dlopen, dlmopen, makecontext and setjmp, which are in jumps_x86_64.S. */
#include "collectors/heap/heap.h"
#include "preload/linking/known_libraries.h"
#include "preload/linking/next.h"
#include "preload/wrappers/next_operators.h"
#include "preload/wrappers/redirection.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/thread_hooks.h"

void *before_dlopen(const char *path, int flags);
void *before_dlmopen(Lmid_t namespace, const char *path, int flags);
void *before_makecontext(const ucontext_t *context);

static void before_opening(int flags)
{
    next_operators_settle();
    redirection_before_opening(flags);
    known_libraries_before_loading();
}

/* dlopen finds RUNPATH and $ORIGIN by its caller. */
void *before_dlopen(const char *path, int flags)
{
    if (path) before_opening(flags);
    return next_find(NEXT_dlopen);
}

/* Any other namespace has a libc of its own. */
void *before_dlmopen(Lmid_t namespace, const char *path, int flags)
{
    if (path && namespace == LM_ID_BASE) before_opening(flags);
    return next_find(NEXT_dlmopen);
}

/* A signal that found the stack write-protected would be lost. */
void *before_makecontext(const ucontext_t *context)
{
    if (thread_hooks && !system_is_confined && heap_contains(context->uc_stack.ss_sp)) {
        uint64_t mask = system_mask_signals(SIG_SETMASK, UINT64_MAX);
        thread_hooks->on_entry((uintptr_t)context->uc_stack.ss_sp);
        system_mask_signals(SIG_SETMASK, mask);
    }
    return next_find(NEXT_makecontext);
}

/* Interpreters call these often, so later calls jump straight on. */
#define BEFORE(name)                         \
    void *_Atomic known_##name;              \
    void *before_##name(void);               \
    void *before_##name(void)                \
    {                                        \
        void *next = next_find(NEXT_##name); \
        known_##name = next;                 \
        return next;                         \
    }

BEFORE(setjmp)
BEFORE(_setjmp)
BEFORE(__sigsetjmp)
