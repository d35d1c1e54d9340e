/* Globals, thread-local storage, the loader's blocks and the fallback arena need no code of their
 * own: every page that the program has written, in any mapping, is a root unless it is Houki's or
 * a dead part of a stack. */
#include "stackscan/roots/roots.h"

#include "stackscan/frames/frame_rules_x86_64.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/kernel_roots.h"
#include "stackscan/roots/sparse.h"
#include "stackscan/roots/stacks.h"

enum obstacle (*roots_captured)(root_visitor *visit, void *context);

struct scan {
    struct pages *pages;
    root_visitor *visit;
    void *context;
    struct mapping *mapping;
    uintptr_t last_end; /* of the memory that was visited last */
    bool has_failed;
};

static void visit_words(const struct scan *scan, enum root_kind kind, const void *start,
                        size_t size, const struct thread *thread)
{
    const uintptr_t *words = start;
    scan->visit(&(struct root){kind, words, words + size / sizeof *words, thread}, scan->context);
}

static void visit_registers(const struct scan *scan, const struct thread *thread)
{
    const ucontext_t *context = thread->context;
    visit_words(scan, ROOT_REGISTERS, context->uc_mcontext.gregs,
                MACHINE_REGISTERS * sizeof(greg_t), thread);
    visit_words(scan, ROOT_REGISTERS, context->uc_mcontext.fpregs,
                machine_vector_state_size(context), thread);
    visit_words(scan, ROOT_REGISTERS, &thread->thread_pointer, sizeof(void *), thread);
    visit_words(scan, ROOT_SIGNAL_STACK, &context->uc_stack.ss_sp, sizeof(void *), thread);
}

static void visit_written(uintptr_t start, uintptr_t end, void *context)
{
    struct scan *scan = context;
    const struct thread *thread = scan->mapping->thread;
    if (!mapping_open(scan->mapping)) {
        scan->has_failed = true;
        return;
    }
    enum root_kind kind = thread ? ROOT_STACK : ROOT_MEMORY;
    /* A pointer can lie across two mappings, such as a module's data and its zeroed data. */
    if (start == scan->last_end)
        visit_words(scan, kind, (uintptr_t *)start - 1, 2 * sizeof start, thread);
    visit_words(scan, kind, (void *)start, end - start, thread);
    scan->last_end = end;
}

static void visit_unless_own(struct scan *scan, uintptr_t start, uintptr_t end)
{
    while (start < end) {
        const struct region *own =
            mapping_is_programs_shared(scan->mapping) ? NULL : region_first_within(start, end);
        uintptr_t stop = own ? (uintptr_t)own->base : end;
        if (start < stop)
            sparse_each_written(scan->pages, scan->mapping, start, stop, visit_written, scan);
        start = own ? (uintptr_t)own->base + own->size : end;
    }
}

static void visit_mapping(struct scan *scan, struct mapping *mapping)
{
    if (!mapping_can_hold_pointers(mapping) || (roots_captured && mapping_is_shared(mapping)))
        return;
    scan->mapping = mapping;
    if (mapping->dead_end) visit_unless_own(scan, mapping->start, mapping->dead_start);
    visit_unless_own(scan, mapping->dead_end ? mapping->dead_end : mapping->start, mapping->end);
}

enum obstacle roots_visit(const struct world *world, struct pages *pages, root_visitor *visit,
                          void *context)
{
    struct scan scan = {pages, visit, context, NULL, 0, false};
    frame_rules_forget(); /* libraries may have come and gone */
    for (size_t i = 0; i < world->thread_count; i++)
        if (world_thread(world, i)) stack_note_borders(world_thread(world, i)->thread_pointer);
    mappings_divide();
    for (size_t i = 0; i < world->thread_count; i++) {
        const struct thread *thread = world_thread(world, i);
        if (!thread) continue;
        visit_registers(&scan, thread);
        stack_note_in_mappings(thread);
    }
    for (size_t i = 0; i < mappings_count(); i++) visit_mapping(&scan, mappings_at(i));
    if (scan.has_failed) return OBSTACLE_UNREADABLE_ROOT;
    return (roots_captured ? roots_captured : kernel_roots_visit)(visit, context);
}
