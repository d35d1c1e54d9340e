#include "collectors/leaks/holders.h"

#include "collectors/leaks/exact_roots.h"
#include "collectors/leaks/ledger.h"
#include "collectors/mark/pointers.h"
#include "collectors/records/records.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/holding_frame.h"

/* A block counts for the first root that reaches it. A global says more than a thread that happens
 * to be looking at the same data, and a named thing more than a bare mapping. */
enum round { GLOBALS, THREADS, THE_REST, ROUNDS };

static struct search {
    struct marker *marker;
    enum round round;
    const struct root *root;
    const uintptr_t *word;
    uint64_t number; /* of the word being followed */
    struct holder holder;
    bool is_described;
} search;

static struct holder describe_in_thread(const struct root *root, const uintptr_t *word)
{
    struct unwound_frame frame;
    bool has_frame = holding_frame_find(root, word, &frame);
    enum holder_kind kind = root->kind == ROOT_REGISTERS ? HOLDER_REGISTER : HOLDER_STACK;
    bool is_near_descriptor = root->thread->thread_pointer - (uintptr_t)word + 4096 < 1 << 20;
    if (!has_frame && kind == HOLDER_STACK && is_near_descriptor) kind = HOLDER_THREAD_STORAGE;
    return (struct holder){kind, root->thread->id, has_frame ? location_of(frame.address) : 0};
}

/* The main thread's storage is not on its stack, but in a small mapping below its descriptor. */
static struct holder describe_in_memory(const struct root *root, const uintptr_t *word)
{
    enum { USUAL_STORAGE = 8192 };
    if (module_at((uintptr_t)word).map)
        return (struct holder){HOLDER_GLOBAL, 0, location_of((uintptr_t)word)};
    for (size_t i = 0; i < threads_count(); i++) {
        const struct thread *thread = threads_at(i);
        if (thread_state(thread) == THREAD_STOPPED && root->kind == ROOT_MEMORY &&
            thread->thread_pointer + 2048 - (uintptr_t)word < USUAL_STORAGE)
            return (struct holder){HOLDER_THREAD_STORAGE, thread->id, 0};
    }
    return (struct holder){HOLDER_MAPPING, 0, (uintptr_t)word};
}

static struct holder describe(const struct root *root, const uintptr_t *word)
{
    switch (root->kind) {
    case ROOT_REGISTERS:
    case ROOT_STACK: return describe_in_thread(root, word);
    case ROOT_EPOLL: return (struct holder){.kind = HOLDER_EPOLL};
    case ROOT_TIMER: return (struct holder){.kind = HOLDER_TIMER};
    case ROOT_SIGNAL_STACK: return (struct holder){HOLDER_SIGNAL_STACK, root->thread->id, 0};
    default: return describe_in_memory(root, word);
    }
}

static void credit_block(const void *block)
{
    struct block_record record = records_read(slot_containing(block));
    if (record.is_left_out || !ledger_is_growing(record.trace)) return;
    struct tally *tally = ledger_tally(record.trace);
    if (tally->candidate != search.number) tally->candidate_bytes = 0;
    tally->candidate = search.number;
    tally->candidate_bytes += record.size;
    if (tally->candidate_bytes <= tally->held_bytes) return;

    if (!search.is_described) search.holder = describe(search.root, search.word);
    search.is_described = true;
    tally->held_bytes = tally->candidate_bytes;
    tally->holder = search.holder;
}

static enum round round_of(const struct root *root, const uintptr_t *word)
{
    if (root->kind == ROOT_STACK || root->kind == ROOT_REGISTERS) return THREADS;
    return root->kind == ROOT_MEMORY && module_at((uintptr_t)word).map ? GLOBALS : THE_REST;
}

static void follow_pointer(uintptr_t address, const void *at, void *unused)
{
    (void)unused;
    const uintptr_t *word = (const uintptr_t *)round_down((uintptr_t)at, sizeof *word);
    if (round_of(search.root, word) != search.round) return;
    search.word = word;
    search.number++;
    search.is_described = false;
    marker_keep(search.marker, address);
    marker_drain(search.marker);
}

static void follow_root(const struct root *root, void *unused)
{
    search.root = root;
    pointers_each_in_root(root, follow_pointer, unused);
}

enum obstacle holders_find(struct memory_view *view, struct marker *marker)
{
    enum obstacle obstacle = OBSTACLE_NONE;
    marker_begin(marker, &view->pages);
    marker->observer = credit_block;
    marker->accepts = records_cover;
    search = (struct search){.marker = marker};
    for (; search.round < ROUNDS && !obstacle; search.round++)
        obstacle = exact_roots_visit(view, follow_root, NULL);
    return obstacle;
}
