#include "stackscan/roots/ended_threads.h"

#include "stackscan/glibc/definitions.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/stacks.h"

struct list {
    const struct list *next, *previous;
};

/* These follow each other in the loader's data. */
enum { IN_USE, SUPPLIED_BY_PROGRAM, CACHED, LISTS };
enum { TLS_VECTOR_WORD = 1, MOST_THREADS = 1 << 22 };

static const struct list *lists;
static size_t link_offset, id_offset;

void ended_threads_prepare(void)
{
    const struct link_map *libc = definitions_libc();
    char *const *loader_data = definition_in(libc, "__nptl_rtld_global");
    const struct debugger_field *in_use =
        definition_in(libc, "_thread_db_rtld_global__dl_stack_used");
    const struct debugger_field *link = definition_in(libc, "_thread_db_pthread_list");
    const struct debugger_field *id = definition_in(libc, "_thread_db_pthread_tid");
    if (!loader_data || !in_use || !link || !id) return;
    lists = (const struct list *)(*loader_data + in_use->offset);
    link_offset = link->offset;
    id_offset = id->offset;
}

static bool has_ended(uintptr_t descriptor)
{
    return stack_block_of(descriptor).end && *(const int *)(descriptor + id_offset) <= 0;
}

static void each_ended(void (*visit)(uintptr_t descriptor, bool is_cached, void *context),
                       void *context)
{
    for (int which = IN_USE; lists && which < LISTS; which++) {
        if (which == SUPPLIED_BY_PROGRAM) continue; /* the program may have reused those */
        const struct list *head = &lists[which], *link = head->next;
        /* A thread may have been stopped while it changed the list. */
        for (int i = 0; link != head && i < MOST_THREADS && system_can_read(link); i++) {
            uintptr_t descriptor = (uintptr_t)link - link_offset;
            if (has_ended(descriptor)) visit(descriptor, which == CACHED, context);
            link = link->next;
        }
    }
}

static void note_borders(uintptr_t descriptor, bool is_cached, void *unused)
{
    (void)is_cached, (void)unused;
    stack_note_borders(descriptor);
}

struct visitor {
    root_visitor *visit;
    void *context;
};

/* A thread that is not joined yet still has its result in its descriptor. One in the cache has only
 * the vector of its thread-local storage. */
static void leave_out(uintptr_t descriptor, bool is_cached, void *context)
{
    const struct visitor *visitor = context;
    struct stack_block block = stack_block_of(descriptor);
    struct mapping *mapping = mappings_find(descriptor);
    if (mapping->thread || block.end > mapping->end) return;
    mapping->dead_start = block.start > mapping->start ? block.start : mapping->start;
    mapping->dead_end = is_cached ? block.end : descriptor;
    const uintptr_t *vector = (const uintptr_t *)descriptor + TLS_VECTOR_WORD;
    visitor->visit(&(struct root){ROOT_MEMORY, vector, vector + 1, NULL}, visitor->context);
}

void ended_threads_leave_out(root_visitor *visit, void *context)
{
    each_ended(note_borders, NULL);
    mappings_divide();
    each_ended(leave_out, &(struct visitor){visit, context});
}
