#include "collectors/mark/parallel.h"

#include "stackscan/linux/lock.h"
#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/faults.h"

#include <sched.h>
#include <string.h>

enum {
    MOST_THREADS = 8,
    STACK_SIZE = 64 << 10,
    HEAD_START = 4 << 20, /* bytes marked alone; less than this is not worth a thread */
    STINT = 64 << 10,     /* bytes between looks at whether another is hungry */
    WORTH_SHARING = 8,    /* words on the stack */
    POOL_WORDS = 6144,
};

unsigned parallel_forced_threads;

static struct worker {
    _Alignas(64) struct marker marker;
    long id;
} workers[MOST_THREADS - 1];

static struct region stacks = {.limit = (MOST_THREADS - 1) * STACK_SIZE};

static struct {
    struct lock lock;
    _Atomic size_t count;
    _Atomic unsigned busy, hungry;
    atomic_bool has_faulted;
    uintptr_t words[POOL_WORDS];
} pool;

/* A stretch of a wave is in order already. False if it has too little. */
static bool share_wave(struct marker *marker)
{
    size_t count = marker->wave.count / 2 < POOL_WORDS ? marker->wave.count / 2 : POOL_WORDS;
    if (count < WORTH_SHARING || !lock_try(&pool.lock)) return count >= WORTH_SHARING;
    if (!pool.count) {
        marker->wave.count -= count;
        memcpy(pool.words, (uintptr_t *)marker->wave.sorted.base + marker->wave.count,
               count * sizeof *pool.words);
        pool.count = count;
    }
    lock_release(&pool.lock);
    return true;
}

/* The oldest words lead to the most work. On a deep stack any will do, and moving it would not. */
static void share(struct marker *marker)
{
    if (share_wave(marker)) return;
    uintptr_t *words = (uintptr_t *)marker->stack.base;
    size_t count = marker->depth / 2 < POOL_WORDS - 1 ? marker->depth / 2 : POOL_WORDS - 1;
    size_t first = marker->depth > POOL_WORDS ? marker->depth - count : 0;
    if (!count || !lock_try(&pool.lock)) return;
    if (words[first] & MARK_RANGE_END) first--, count++;
    if (words[first + count - 1] & MARK_RANGE_START) count++;
    if (!pool.count) {
        memcpy(pool.words, words + first, count * sizeof *words);
        marker->depth -= count;
        memmove(words + first, words + first + count, (marker->depth - first) * sizeof *words);
        pool.count = count;
    }
    lock_release(&pool.lock);
}

/* Only a busy thread fills the pool, and one that empties it is busy from then on. So under the
 * lock, an empty pool with nobody busy is the end. */
static bool await_work(struct marker *marker)
{
    enum { SPINS = 2000 };
    bool is_over = false;
    pool.busy--;
    pool.hungry++;
    for (unsigned spin = 0; !marker->depth && !is_over && !pool.has_faulted; spin++) {
        if (pool.count || !pool.busy) {
            lock_acquire(&pool.lock);
            is_over = !pool.count && !pool.busy;
            if (pool.count) pool.busy++;
            memcpy(marker->stack.base, pool.words, pool.count * sizeof *pool.words);
            marker->depth = atomic_exchange(&pool.count, 0);
            lock_release(&pool.lock);
        } else if (spin < SPINS) {
            machine_relax();
        } else {
            system_sleep(50 * MICROSECOND);
        }
    }
    pool.hungry--;
    return marker->depth;
}

static void mark_together(void *argument)
{
    struct marker *marker = argument;
    do {
        while (!marker_work(marker, STINT) && !pool.has_faulted)
            if (pool.hungry && !pool.count) share(marker);
    } while (!pool.has_faulted && await_work(marker));
}

static void take_part(void *marker)
{
    if (!faults_guard(mark_together, marker)) pool.has_faulted = true;
}

static void read_running(const char *line, void *running)
{
    for (int field = 0; field < 3 && strchr(line, ' '); field++) line = strchr(line, ' ') + 1;
    *(uint64_t *)running = proc_parse(&line, 10);
}

/* The count of running threads is the whole machine's, and includes this one. */
static unsigned usable_threads(void)
{
    uint64_t allowed[16] = {0}, running = UINT64_MAX, cores = 0;
    system_call(SYS_sched_getaffinity, 0, sizeof allowed, allowed);
    for (size_t i = 0; i < sizeof allowed / sizeof *allowed; i++)
        cores += __builtin_popcountll(allowed[i]);
    if (cores > 1) proc_each_line("/proc/loadavg", read_running, &running);
    uint64_t count = cores > running ? 1 + cores - running : 1;
    return parallel_forced_threads ? parallel_forced_threads
           : count < MOST_THREADS  ? count
                                   : MOST_THREADS;
}

static bool start_worker(unsigned index, const struct marker *like)
{
    struct worker *worker = &workers[index];
    worker->marker.stack.limit = (size_t)16 << 30;
    if (!region_grow(&stacks, (index + 1) * STACK_SIZE) || !marker_prepare(&worker->marker))
        return false;
    marker_begin(&worker->marker, like->pages);
    worker->marker.sieve = like->sieve;
    worker->marker.leaves_spared = like->leaves_spared;
    worker->marker.company = MARKER_WITH_OTHER_MARKERS;
    pool.busy++;
    worker->id = machine_clone(SYSTEM_BARE_THREAD, stacks.base + (index + 1) * STACK_SIZE,
                               take_part, &worker->marker);
    if (worker->id < 0) pool.busy--;
    return worker->id > 0;
}

static void join_worker(struct worker *worker, struct marker *marker)
{
    while (!system_call(SYS_tgkill, system_process_id(), worker->id, 0))
        system_call(SYS_sched_yield);
    atomic_thread_fence(memory_order_acquire);
    marker->marked_bytes += worker->marker.marked_bytes;
    marker->untouched_bytes += worker->marker.untouched_bytes;
    marker->has_dropped |= worker->marker.has_dropped;
    marker_end(&worker->marker);
}

/* A list gives nothing to share, and the atomic marks would only slow it. */
enum parallel_result parallel_drain(struct marker *marker)
{
    unsigned wanted = 1, started = 0;
    while (wanted == 1 && !marker_work(marker, parallel_forced_threads ? STINT : HEAD_START))
        if (marker->depth + marker->wave.count + marker->wave.unsorted >= WORTH_SHARING)
            wanted = usable_threads();

    pool.count = 0;
    pool.busy = 1;
    pool.has_faulted = false;
    while (started + 1 < wanted && start_worker(started, marker)) started++;
    if (started) {
        marker->company = MARKER_WITH_OTHER_MARKERS;
        take_part(marker);
        for (unsigned i = 0; i < started; i++) join_worker(&workers[i], marker);
        marker->company = MARKER_ALONE;
    }
    if (pool.has_faulted) return MARKING_FAULTED;
    marker_drain(marker);
    return started ? MARKED_IN_PARALLEL : MARKED_ALONE;
}
