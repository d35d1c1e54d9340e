#include "preload/fallback/fallback.h"

#include "collectors/heap/footprint.h"
#include "collectors/heap/size_class.h"
#include "preload/fallback/address_set.h"
#include "preload/fallback/fallback_imports.h"
#include "preload/fallback/own_work.h"
#include "stackscan/linux/system.h"

#include <errno.h>
#include <jemalloc/jemalloc.h>
#include <stdint.h>
#include <sys/mman.h>

#define QUOTED(text) #text
#define ALL_ARENAS(before, index, after) \
    before QUOTED(index)                 \
    after

enum { ALIGNMENT = 16 };

/* jemalloc cannot tell its own blocks from other addresses, or notice a double free. */
static struct address_set blocks;
static _Atomic size_t allocated_bytes;
static int cache_flag = MALLOCX_TCACHE_NONE;

static __thread volatile unsigned depth; /* of calls in which this thread may hold its locks */

static struct lock starting;
static atomic_bool has_started;

void fallback_serve_all(void)
{
    cache_flag = 0;
    jemalloc_options = NULL;
}

/* jemalloc does not survive running out of memory while it starts. */
static bool has_room_to_start(void)
{
    enum { ROOM = 8 << 20 };
    long trial = system_call(SYS_mmap, NULL, ROOM, PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
    return !system_failed(trial) && !system_call(SYS_munmap, trial, ROOM);
}

/* Under a lock, so that a fork finds jemalloc either untouched or with its handlers known. */
bool fallback_start(void)
{
    static __thread bool is_starting;
    if (atomic_load_explicit(&has_started, memory_order_acquire) || is_starting) return true;
    is_starting = true;
    depth++;
    lock_acquire(&starting);
    blocks.nodes.limit = (size_t)64 << 30;
    fallback_errand = ERRAND_STARTING;
    has_started = has_started || (has_room_to_start() && nallocx(1, 0));
    fallback_errand = ERRAND_OTHER;
    lock_release(&starting);
    depth--;
    is_starting = false;
    return has_started;
}

static void *allocate(size_t size, int flags)
{
    if (!fallback_start()) return NULL;
    size_t real_size = nallocx(size, flags);
    if (!real_size || !footprint_add(real_size)) return NULL;
    void *block = mallocx(size, flags);
    if (block && address_set_add(&blocks, block)) {
        atomic_fetch_add_explicit(&allocated_bytes, real_size, memory_order_relaxed);
        footprint_note_peak();
        return block;
    }
    if (block) dallocx(block, cache_flag);
    footprint_remove(real_size);
    return NULL;
}

void *fallback_allocate(size_t size, size_t alignment, bool is_zeroed)
{
    int saved_errno = errno, flags = cache_flag | (is_zeroed ? MALLOCX_ZERO : 0);
    if (alignment > ALIGNMENT) flags |= MALLOCX_LG_ALIGN(__builtin_ctzl(alignment));
    depth++;
    void *block = allocate(size < ALIGNMENT ? ALIGNMENT : size, flags);
    depth--;
    errno = saved_errno;
    return block;
}

bool fallback_owns(const void *address)
{
    return address_set_contains(&blocks, address);
}

size_t fallback_usable_size(const void *block)
{
    return sallocx(block, 0);
}

bool fallback_free(void *block)
{
    if (!address_set_remove(&blocks, block)) return false;
    int saved_errno = errno;
    size_t size = sallocx(block, 0);
    depth++;
    if (size >= LARGEST_SLOT && !own_work_depth && depth == 1) fallback_errand = ERRAND_GIVING_BACK;
    dallocx(block, cache_flag);
    fallback_errand = ERRAND_OTHER;
    depth--;
    footprint_remove(size);
    atomic_fetch_sub_explicit(&allocated_bytes, size, memory_order_relaxed);
    errno = saved_errno;
    return true;
}

bool fallback_resize_in_place(void *block, size_t size)
{
    size_t before = sallocx(block, 0), wanted = nallocx(size < ALIGNMENT ? ALIGNMENT : size, 0);
    if (wanted <= before) return wanted && wanted > before / 2;
    if (!footprint_add(wanted - before)) return false;

    int saved_errno = errno;
    depth++;
    size_t after = xallocx(block, wanted, 0, 0);
    depth--;
    errno = saved_errno;
    footprint_remove(wanted - after);
    footprint_note_peak();
    atomic_fetch_add_explicit(&allocated_bytes, after - before, memory_order_relaxed);
    return after == wanted;
}

size_t fallback_allocated_bytes(void)
{
    return atomic_load_explicit(&allocated_bytes, memory_order_relaxed);
}

bool fallback_trim(void)
{
    if (!has_started) return false;
    int saved_errno = errno;
    size_t dirty_pages = 0, size = sizeof dirty_pages;
    depth++;
    if (depth == 1) fallback_errand = ERRAND_GIVING_BACK;
    mallctl("thread.tcache.flush", NULL, NULL, NULL, 0);
    mallctl("epoch", NULL, NULL, &(uint64_t){1}, sizeof(uint64_t));
    mallctl(ALL_ARENAS("stats.arenas.", MALLCTL_ARENAS_ALL, ".pdirty"), &dirty_pages, &size, NULL,
            0);
    mallctl(ALL_ARENAS("arena.", MALLCTL_ARENAS_ALL, ".purge"), NULL, NULL, NULL, 0);
    fallback_errand = ERRAND_OTHER;
    depth--;
    errno = saved_errno;
    return dirty_pages;
}

bool fallback_is_interrupted(void)
{
    return depth;
}

void fallback_before_fork(void)
{
    lock_acquire(&starting);
    lock_acquire(&blocks.lock);
    if (has_started) jemalloc_fork_handlers.prepare();
}

void fallback_after_fork(bool is_child)
{
    if (has_started) (is_child ? jemalloc_fork_handlers.child : jemalloc_fork_handlers.parent)();
    lock_release(&blocks.lock);
    lock_release(&starting);
}
