#include "stackscan/roots/snapshot.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/kernel_roots.h"

#include <linux/close_range.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

enum { MOST_UNFORKED = 128, HEADER_SIZE = MACHINE_PAGE };

struct range {
    uintptr_t start, end;
};

/* Mappings with MADV_DONTFORK or MADV_WIPEONFORK. Only smaps tells, which is too slow to read in
 * the pause. So each child reads its own, and fails if it finds one that was not captured. */
struct unforked {
    size_t count;
    struct range ranges[MOST_UNFORKED];
};

struct header {
    _Atomic enum snapshot_state state;
    _Atomic uint32_t has_let_go; /* of the program's descriptors and shared mappings */
    bool has_listed;
    struct unforked unforked;
};

_Static_assert(sizeof(struct header) <= HEADER_SIZE, "the result starts on the next page");

struct captured {
    uintptr_t word;
    enum root_kind kind;
};

static struct unforked unforked;
static struct region capture = {.limit = (size_t)64 << 30};
static size_t captured_count;
static bool is_capture_cut;
static uint64_t no_child_until;

static struct header *header_of(const struct snapshot *snapshot)
{
    return (struct header *)snapshot->shared.base;
}

void *snapshot_result(const struct snapshot *snapshot)
{
    return snapshot->shared.base + HEADER_SIZE;
}

struct capturing {
    const struct snapshot *snapshot;
    enum root_kind kind;
    uintptr_t last_end; /* of the memory that was captured last */
};

static void capture_pointer(uintptr_t address, const void *at, void *capturing)
{
    (void)at;
    struct captured *entry = region_element(&capture, captured_count, sizeof *entry);
    is_capture_cut |= !entry;
    if (!entry) return;
    *entry = (struct captured){address, ((struct capturing *)capturing)->kind};
    captured_count++;
}

static void capture_root(const struct root *root, void *context)
{
    struct capturing *capturing = context;
    capturing->kind = root->kind;
    capturing->snapshot->each_pointer(root, capture_pointer, capturing);
}

/* A pointer can lie across two mappings. */
static void capture_words(uintptr_t start, uintptr_t end, void *context)
{
    struct capturing *capturing = context;
    const uintptr_t *first = (const uintptr_t *)start - (start == capturing->last_end);
    capture_root(&(struct root){ROOT_MEMORY, first, (const uintptr_t *)end, NULL}, capturing);
    capturing->last_end = end;
}

static bool is_listed_unforked(const struct mapping *mapping)
{
    for (size_t i = 0; i < unforked.count; i++)
        if (unforked.ranges[i].start < mapping->end && unforked.ranges[i].end > mapping->start)
            return true;
    return false;
}

enum obstacle snapshot_capture(struct snapshot *snapshot, const struct world *world,
                               struct pages *pages)
{
    (void)world;
    struct capturing capturing = {.snapshot = snapshot};
    captured_count = 0;
    is_capture_cut = false;
    for (size_t i = 0; i < mappings_count(); i++) {
        struct mapping *mapping = mappings_at(i);
        if (!mapping_can_hold_pointers(mapping)) continue;
        if (mapping_is_shared(mapping) ? !mapping_is_programs_shared(mapping)
                                       : !is_listed_unforked(mapping))
            continue;
        if (!mapping_open(mapping)) return OBSTACLE_UNREADABLE_ROOT;
        pages_each_written(pages, mapping->kind, mapping->start, mapping->end, capture_words,
                           &capturing);
    }
    enum obstacle obstacle = kernel_roots_visit(capture_root, &capturing);
    return obstacle ? obstacle : is_capture_cut ? OBSTACLE_NO_MEMORY : OBSTACLE_NONE;
}

static enum obstacle visit_captured(root_visitor *visit, void *context)
{
    const struct captured *entries = (const struct captured *)capture.base;
    for (size_t i = 0; i < captured_count; i++)
        visit(&(struct root){entries[i].kind, &entries[i].word, &entries[i].word + 1, NULL},
              context);
    return OBSTACLE_NONE;
}

struct audit {
    struct unforked *found;
    struct mapping current;
    bool is_complete, has_seen_flags;
};

static void note_unforked(struct audit *audit, const struct mapping *mapping)
{
    audit->is_complete &= is_listed_unforked(mapping);
    if (audit->found->count < MOST_UNFORKED)
        audit->found->ranges[audit->found->count++] = (struct range){mapping->start, mapping->end};
}

static void audit_line(const char *line, void *context)
{
    struct audit *audit = context;
    struct mapping mapping = mapping_parse(line);
    if (mapping.start < mapping.end) audit->current = mapping;
    if (!proc_after(line, "VmFlags:")) return;
    audit->has_seen_flags = true;
    if (strstr(line, " wf")) note_unforked(audit, &audit->current);
}

/* The table of mappings is still the parent's. What is missing here is mapped as zeros, because a
 * block in the heap may have been in it. */
static bool audit_mappings(struct unforked *found)
{
    struct audit audit = {found, {0}, true, false};
    if (proc_each_line("/proc/self/smaps", audit_line, &audit) || !audit.has_seen_flags)
        return false;
    for (size_t i = 0; i < mappings_count(); i++) {
        const struct mapping *mapping = mappings_at(i);
        if (!mapping_can_hold_pointers(mapping) || mapping_is_shared(mapping)) continue;
        long error = system_call(SYS_msync, mapping->start, MACHINE_PAGE, MS_ASYNC);
        if (!error) continue;
        if (error != -ENOMEM) return false;
        note_unforked(&audit, mapping);
        system_call(SYS_mmap, mapping->start, mapping->end - mapping->start, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1);
    }
    return audit.is_complete;
}

void snapshot_end_if_orphaned(void)
{
    if (system_call(SYS_getppid) != world_owner()) system_call(SYS_exit_group, 0);
}

static bool can_close_ranges(void)
{
    return !system_call(SYS_close_range, ~0U, ~0U, 0);
}

static void close_unless_kept(int number, const char *name, int folder, void *snapshot)
{
    (void)name;
    if (number != folder && number >= ((struct snapshot *)snapshot)->kept_descriptors)
        system_close(number);
}

/* A mapping holds its file as a descriptor does. What they held has been captured. One may
 * have this thread's own variables. */
static void replace_shared_mappings(void)
{
    for (size_t i = 0; i < mappings_count(); i++) {
        const struct mapping *mapping = mappings_at(i);
        bool is_own = machine_thread_pointer() - mapping->start < mapping->end - mapping->start;
        if (mapping_is_programs_shared(mapping) && !is_own)
            system_call(SYS_mmap, mapping->start, mapping->end - mapping->start, PROT_READ,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1);
    }
}

static _Noreturn void be_the_child(struct snapshot *snapshot, bool (*work)(void *), void *argument)
{
    struct header *header = header_of(snapshot);
    system_mask_signals(SIG_SETMASK, UINT64_MAX);
    bool is_ready =
        can_close_ranges()
            ? !system_call(SYS_close_range, snapshot->kept_descriptors, ~0U, CLOSE_RANGE_UNSHARE)
            : !proc_each_number("/proc/self/fd", close_unless_kept, snapshot);
    replace_shared_mappings();
    header->has_let_go = true;
    system_call(SYS_futex, &header->has_let_go, FUTEX_WAKE, 1);
    roots_captured = visit_captured;
    header->has_listed = is_ready;
    is_ready = is_ready && audit_mappings(&header->unforked);
    header->state = is_ready && work(argument) ? SNAPSHOT_DONE : SNAPSHOT_FAILED;
    for (;;) system_call(SYS_exit_group, 0);
}

static bool has_ended(struct snapshot *snapshot, int options)
{
    long result = snapshot->child
                      ? system_call(SYS_wait4, snapshot->child, NULL, options | __WALL, NULL)
                      : -ECHILD;
    if (result && result != -EINTR) snapshot->child = 0;
    return !snapshot->child;
}

/* Until then, a file that the program closed or unmapped would stay open. */
static void await_letting_go(struct snapshot *snapshot)
{
    enum { MOST_NAPS = 1000 };
    struct header *header = header_of(snapshot);
    struct timespec nap = system_timespec(MILLISECOND);
    for (int i = 0; i < MOST_NAPS && !header->has_let_go && !has_ended(snapshot, WNOHANG); i++)
        system_call(SYS_futex, &header->has_let_go, FUTEX_WAIT, false, &nap);
}

/* Where it can, the child shares the descriptor table, so as not to copy all of it. A kernel whose
 * /proc says so little that it has no namespace for children may not say what a fork leaves out. */
bool snapshot_fork(struct snapshot *snapshot, size_t result_size, bool (*work)(void *),
                   void *argument)
{
    if (system_now() < no_child_until || !tasks_show_childrens_namespace() ||
        !tasks_may_have_hidden_child() ||
        !region_grow(&snapshot->shared, HEADER_SIZE + result_size))
        return false;
    long child = system_call(SYS_clone, (can_close_ranges() ? CLONE_FILES : 0) | CLONE_UNTRACED);
    if (!child) be_the_child(snapshot, work, argument);
    region_shrink(&capture, 0);
    snapshot->child = child > 0 ? (int)child : 0;
    await_letting_go(snapshot);
    if (child < 0) region_shrink(&snapshot->shared, 0);
    return child > 0;
}

void snapshot_hold_off(void)
{
    no_child_until = system_now() + SECOND;
}

enum snapshot_state snapshot_poll(struct snapshot *snapshot)
{
    const struct header *header = header_of(snapshot);
    bool is_gone = header->state == SNAPSHOT_WORKING && has_ended(snapshot, WNOHANG);
    enum snapshot_state state = header->state;
    if (state == SNAPSHOT_WORKING) return is_gone ? SNAPSHOT_FAILED : state;
    if (header->has_listed) unforked = header->unforked;
    return state;
}

bool snapshot_release(struct snapshot *snapshot, bool waits)
{
    if (!has_ended(snapshot, WNOHANG)) {
        system_call(SYS_kill, snapshot->child, SIGKILL);
        while (waits && !has_ended(snapshot, 0)) continue;
    }
    if (!snapshot->child) snapshot_forget(snapshot);
    return !snapshot->child;
}

void snapshot_forget(struct snapshot *snapshot)
{
    snapshot->child = 0;
    region_shrink(&snapshot->shared, 0);
}
