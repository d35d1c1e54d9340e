#include "stackscan/roots/own_roots.h"

#include "stackscan/x86_64/machine.h"

#include <link.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>

struct visitor {
    own_root_visitor *visit;
    void *context;
};

bool own_stack_find(struct own_stack *stack)
{
    pthread_attr_t attributes;
    void *low;
    size_t size;
    if (pthread_getattr_np(pthread_self(), &attributes)) return false;
    bool is_found = !pthread_attr_getstack(&attributes, &low, &size);
    pthread_attr_destroy(&attributes);
    if (is_found) *stack = (struct own_stack){(uintptr_t)low, (uintptr_t)low + size, UINTPTR_MAX};
    return is_found;
}

/* These have none of the program's variables, and far more data than most programs do. */
static bool is_left_out(const char *path)
{
    static const char *const names[] = {"libc.so.", "ld-linux-", "libhouki.so"};
    const char *name = basename(path);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (!strncmp(name, names[i], strlen(names[i]))) return true;
    return false;
}

static int visit_module(struct dl_phdr_info *module, size_t size, void *argument)
{
    (void)size;
    const struct visitor *visitor = argument;
    if (is_left_out(module->dlpi_name)) return 0;
    for (const Elf64_Phdr *at = module->dlpi_phdr; at < module->dlpi_phdr + module->dlpi_phnum;
         at++) {
        if (at->p_type == PT_LOAD && at->p_flags & PF_W)
            visitor->visit((void *)(module->dlpi_addr + at->p_vaddr), at->p_memsz,
                           visitor->context);
        if (at->p_type == PT_TLS && module->dlpi_tls_data)
            visitor->visit(module->dlpi_tls_data, at->p_memsz, visitor->context);
    }
    return 0;
}

/* With no limit on its size, the main thread's stack is said to reach down into malloc's memory. */
static bool is_on(struct own_stack *stack, uintptr_t frame)
{
    if (frame < stack->low || frame >= stack->high) return false;
    if (frame >= stack->mapped) return true;
    uintptr_t page = frame & -MACHINE_PAGE;
    if (msync((void *)page, stack->high - page, MS_ASYNC)) return false;
    stack->mapped = page;
    return true;
}

__attribute__((noinline)) static bool visit_callers(struct own_stack *stack,
                                                    struct visitor *visitor)
{
    uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
    if (!is_on(stack, frame)) return false;
    visitor->visit((void *)frame, stack->high - frame, visitor->context);
    return true;
}

/* The first line puts every register that survives a call into this function's frame. */
__attribute__((noinline)) bool own_roots_visit(struct own_stack *stack, own_root_visitor *visit,
                                               void *context)
{
    __builtin_unwind_init();
    struct visitor visitor = {visit, context};
    if (!visit_callers(stack, &visitor)) return false;
    dl_iterate_phdr(visit_module, &visitor);
    return true;
}
