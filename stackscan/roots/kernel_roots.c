#include "stackscan/roots/kernel_roots.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/text.h"
#include "stackscan/roots/kernel_probes.h"

#include <string.h>
#include <sys/mman.h>

atomic_bool kernel_roots_have_many_tables, kernel_roots_have_unseen_ring;
static enum obstacle requests;

struct search {
    root_visitor *visit;
    void *context;
    int thread; /* whose descriptors are being read; 0 for the caller */
    int error;
    bool has_ring, has_poller;
    bool has_shown_watch, has_shown_timer;
};

static void visit_value(const struct search *search, enum root_kind kind, const char *digits)
{
    uintptr_t value = proc_parse(&digits, 16);
    search->visit(&(struct root){kind, &value, &value + 1, NULL}, search->context);
}

static void visit_watch(const char *line, void *context)
{
    struct search *search = context;
    const char *data = proc_after(line, "tfd:") ? strstr(line, "data:") : NULL;
    if (!data) return;
    search->has_shown_watch = true;
    visit_value(search, ROOT_EPOLL, data + strlen("data:"));
}

static void name_thread(struct text *path, int thread)
{
    if (thread)
        text_format(path, "/proc/self/task/%d", thread);
    else
        text_format(path, "/proc/thread-self");
}

static void visit_descriptor(int number, const char *name, int folder, void *context)
{
    struct search *search = context;
    char bytes[64] = {0};
    long length = system_call(SYS_readlinkat, folder, name, bytes, sizeof bytes - 1);
    /* A path too long to show, or a descriptor closed by a process that shares the table. */
    if (length < 0 && length != -ENAMETOOLONG && length != -ENOENT) search->error = (int)length;
    search->has_ring |= !strcmp(bytes, "anon_inode:[io_uring]");
    if (strcmp(bytes, "anon_inode:[eventpoll]") != 0) return;

    search->has_poller = true;
    struct text path = text_in_buffer(bytes, sizeof bytes);
    name_thread(&path, search->thread);
    text_format(&path, "/fdinfo/%d", number);
    int error = proc_each_line(path.bytes, visit_watch, search);
    if (error) search->error = error;
}

static void visit_table(struct search *search, int thread)
{
    char bytes[64];
    struct text path = text_in_buffer(bytes, sizeof bytes);
    name_thread(&path, search->thread = thread);
    text_format(&path, "/fd");
    int error = proc_each_number(path.bytes, visit_descriptor, search);
    if (error) search->error = error;
}

static void visit_timer(const char *line, void *context)
{
    struct search *search = context;
    const char *value = proc_after(line, "signal:") ? strchr(line, '/') : NULL;
    if (!value) return;
    search->has_shown_timer = true;
    visit_value(search, ROOT_TIMER, value + 1);
}

static enum obstacle visit_timers(struct search *search)
{
    int error = proc_each_line("/proc/self/timers", visit_timer, search);
    if (error && error != -ENOENT) return obstacle_from_proc(error);
    return search->has_shown_timer ? OBSTACLE_NONE : kernel_probe_timers(!error);
}

static enum obstacle requests_of(const struct mapping *mapping)
{
    return mapping->kind == MAPPING_IO_URING     ? OBSTACLE_IO_URING
           : mapping->kind == MAPPING_KERNEL_AIO ? OBSTACLE_KERNEL_AIO
                                                 : OBSTACLE_NONE;
}

/* A worker outlives its ring until the requests that it has begun are over. */
static enum obstacle find_requests(const struct search *search)
{
    if (search->has_ring || kernel_roots_have_unseen_ring) return OBSTACLE_IO_URING;
    for (size_t i = 0; i < threads_count(); i++)
        if (threads_at(i)->is_io_worker) return OBSTACLE_IO_URING;
    for (size_t i = 0; i < mappings_count(); i++)
        if (requests_of(mappings_at(i))) return requests_of(mappings_at(i));
    return OBSTACLE_NONE;
}

enum obstacle kernel_roots_requests(void)
{
    return requests;
}

void kernel_roots_visit_rings(root_visitor *visit, void *context)
{
    for (size_t i = 0; requests && i < mappings_count(); i++) {
        const struct mapping *ring = mappings_at(i);
        if (requests_of(ring) && ring->protection & PROT_READ)
            visit(
                &(struct root){ROOT_MEMORY, (uintptr_t *)ring->start, (uintptr_t *)ring->end, NULL},
                context);
    }
}

enum obstacle kernel_roots_visit(root_visitor *visit, void *context)
{
    struct search search = {.visit = visit, .context = context};
    visit_table(&search, 0);
    for (size_t i = 1; kernel_roots_have_many_tables && i < threads_count(); i++)
        if (thread_state(threads_at(i)) == THREAD_STOPPED) visit_table(&search, threads_at(i)->id);
    if (search.error) return obstacle_from_proc(search.error);
    requests = find_requests(&search);

    bool may_hide_watches = search.has_poller && !search.has_shown_watch;
    enum obstacle obstacle = may_hide_watches ? kernel_probe_epoll() : OBSTACLE_NONE;
    return obstacle ? obstacle : visit_timers(&search);
}
