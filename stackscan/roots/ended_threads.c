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

typedef void thread_visitor(uintptr_t descriptor, bool is_cached, void *context);

/* A thread may have been stopped while it changed the list. And a stack of the program's own may
 * have been reused with the link still in it, so there each link must also lead back. */
static void each_ended_in(int which, thread_visitor *visit, void *context)
{
    if (!lists) return;
    const struct list *head = &lists[which], *previous = head, *link = head->next;
    for (int i = 0; link != head && i < MOST_THREADS && system_can_read(link); i++) {
        bool is_doubtful = which == SUPPLIED_BY_PROGRAM;
        if (is_doubtful && ((uintptr_t)link % sizeof *link || link->previous != previous)) return;
        uintptr_t descriptor = (uintptr_t)link - link_offset;
        if (has_ended(descriptor)) visit(descriptor, which == CACHED, context);
        previous = link;
        link = link->next;
    }
}

/* Not those with a stack of the program's own, which it may have reused. */
static void each_ended(thread_visitor *visit, void *context)
{
    each_ended_in(IN_USE, visit, context);
    each_ended_in(CACHED, visit, context);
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

static void visit_vector(uintptr_t descriptor, bool is_cached, void *context)
{
    (void)is_cached;
    void (**visit)(const void *) = context;
    (*visit)(((const void *const *)descriptor)[TLS_VECTOR_WORD]);
}

/* A detached thread leaves these lists before it ends. */
void ended_threads_each_unjoined(void (*visit)(const void *storage_vector))
{
    each_ended_in(IN_USE, visit_vector, &visit);
    each_ended_in(SUPPLIED_BY_PROGRAM, visit_vector, &visit);
}
