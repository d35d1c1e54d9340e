#include "preload/routing/routing.h"

#include "collectors/cycle/collection.h"
#include "collectors/heap/cache_table.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/heap.h"
#include "collectors/heap/thread_cache.h"
#include "collectors/heap/upkeep.h"
#include "collectors/heap/watcher.h"
#include "collectors/keep/finalizers.h"
#include "collectors/keep/grace/hiding.h"
#include "collectors/keep/known_blocks.h"
#include "collectors/keep/pins.h"
#include "collectors/keep/quarantine.h"
#include "collectors/leaks/recording.h"
#include "collectors/leaks/watch.h"
#include "preload/fallback/fallback.h"
#include "preload/fallback/own_work.h"
#include "preload/life/lifecycle.h"
#include "preload/life/standing_down.h"
#include "preload/linking/foreign.h"
#include "preload/linking/next.h"
#include "preload/routing/relocation.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>

static __thread unsigned pinning_depth;
static _Atomic size_t own_bytes;

size_t route_fallback_bytes(void)
{
    size_t own = own_bytes, all = fallback_allocated_bytes();
    return all > own ? all - own : 0;
}

void route_begin_pinning(void)
{
    pinning_depth++;
    cache_avoid_fast_malloc();
}

bool route_end_pinning(void)
{
    if (!pinning_depth) return false;
    pinning_depth--;
    cache_allow_fast_malloc();
    return true;
}

static void *allocate_in_heap(struct request request)
{
    void *block = !recording_depth                              ? allocation_take(request)
                  : settings_mode()->on_loss == LOST_IS_WATCHED ? watch_allocate(request)
                                                                : recording_allocate(request);
    if (pinning_depth) pins_add(block);
    if (!block || known_blocks_note(block, request.is_known)) return block;
    allocation_free(block);
    return NULL;
}

/* Both arenas map without reserving, so they would grant what the kernel refuses glibc. */
static bool would_kernel_refuse(size_t size)
{
    enum { ALWAYS_REASONABLE = 256 << 20 };
    if (size < ALWAYS_REASONABLE) return false;
    struct sysinfo memory = {0};
    if (!system_is_confined) system_call(SYS_sysinfo, &memory);
    if (size <= (memory.totalram + memory.totalswap) * memory.mem_unit) return false;
    long trial = system_call(SYS_mmap, NULL, size, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    if (!system_failed(trial)) system_call(SYS_munmap, trial, size);
    return system_failed(trial);
}

/* The padding takes addresses, but no memory. */
static bool is_beyond_reason(size_t size, size_t padding)
{
    return size > footprint_limit() || size > PTRDIFF_MAX || would_kernel_refuse(size + padding);
}

static void *allocate_in_fallback(struct request request, bool may_collect)
{
    void *block = fallback_allocate(request.size, request.alignment, request.use == USE_ZEROED);
    if (block && own_work_depth) own_bytes += fallback_usable_size(block);
    if (block || settings_mode()->has_no_heap || critical.is_inside) return block;
    if (may_collect) collection_run();
    upkeep_trim(0);
    return fallback_allocate(request.size, request.alignment, request.use == USE_ZEROED);
}

/* Inside a critical section, this is a signal handler that interrupted malloc. That is not allowed,
 * but programs get away with it under glibc, and here it would deadlock on the heap's lock. */
static void *allocate(struct request request)
{
    lifecycle_start();
    if (is_beyond_reason(request.size, request.alignment)) return NULL;
    bool suits_heap = !settings_mode()->has_no_heap && !critical.is_inside && !own_work_depth;
    if (!suits_heap) return allocate_in_fallback(request, true);
    void *block = allocate_in_heap(request);
    if (block) return block;
    block = allocate_in_fallback(request, false);
    if (block) allocation_begin_respite();
    if (block || !allocation_end_respite()) return block;
    collection_run(); /* another thread may begin a respite at any time */
    return allocate_in_heap(request);
}

void *route_allocate(struct request request)
{
    void *block = allocate(request);
    if (!block) errno = ENOMEM;
    return recording_depth ? machine_scrub(block) : block;
}

/* Records and the quarantine are kept by slot, so those modes have no families. */
void *route_allocate_near(const void *parent, size_t size)
{
    lifecycle_start();
    bool has_families = settings_mode()->on_loss == LOST_IS_RECLAIMED && !recording_depth &&
                        !critical.is_inside && !pinning_depth;
    void *block =
        has_families && size <= LARGEST_MEMBER ? allocation_take_near(parent, size) : NULL;
    if (block) known_blocks_note(block, false);
    return block ? block
                 : route_allocate(request_for(ALLOCATOR_houki_malloc_near, size, USE_PLAIN));
}

static bool may_be_reclaimed(const void *block)
{
    return settings_mode()->on_loss == LOST_IS_RECLAIMED && units_had_garbage_at(block);
}

static _Noreturn void reject(const char *call, const void *block, enum block_state state)
{
    const char *fault = state == BLOCK_FREE ? "double free: the block is not in use"
                        : heap_contains(block)
                            ? "invalid pointer: not the start of a block"
                            : "invalid pointer or double free: not a block in use";
    if (!may_be_reclaimed(block)) message_abort("%s(%p): %s", call, block, fault);
    message_abort("%s(%p): the block may have been reclaimed because the program hid its pointer; "
                  "run `houki check` to find out (otherwise, %s)",
                  call, block, fault);
}

/* This may be a signal handler that interrupted malloc. */
static void note_use_if_spared(struct slot slot, enum hiding_sign sign)
{
    bool was_inside = critical.is_inside;
    critical_enter();
    bool is_spared = slot_is_spared(slot);
    if (is_spared) hiding_note_use(slot, sign);
    if (!was_inside) critical_leave();
    if (is_spared) hiding_announce();
}

static void note_use(const void *block, enum leak_kind kind)
{
    bool is_watched = settings_mode()->on_loss == LOST_IS_WATCHED ||
                      span_has_flag(span_containing(block), SPAN_HAS_SPARED);
    if (!is_watched || allocation_state(block) != BLOCK_ALLOCATED) return;
    if (settings_mode()->on_loss == LOST_IS_WATCHED)
        watch_note_use(block, kind);
    else
        note_use_if_spared(slot_containing(block), kind == LEAK_FREED ? SIGN_FREED : SIGN_RESIZED);
}

/* While nothing is collected, a block that waited for that would never go. Inside a critical
 * section this is a signal handler that interrupted malloc, which cannot take the heap's lock. */
static enum on_free what_free_does(void)
{
    enum on_free action = collection_is_working() ? settings_mode()->on_free : FREE_REUSES;
    return action == FREE_REUSES && critical.is_inside ? FREE_IS_IGNORED : action;
}

static void free_in_heap(void *block, const char *call)
{
    enum on_free action = what_free_does();
    bool is_large = !span_containing(block)->reciprocal;
    note_use(block, LEAK_FREED);
    if (span_has_flag(span_containing(block), SPAN_MINDS_FREES)) finalizers_cancel(block);
    if (pins_may_exist()) pins_remove(block); /* its slot may stay allocated */
    enum block_state state = action == FREE_IS_IGNORED    ? allocation_state(block)
                             : action == FREE_QUARANTINES ? quarantine_add(block)
                                                          : allocation_free(block);
    if (state == BLOCK_INVALID || (state == BLOCK_FREE && action != FREE_IS_IGNORED))
        reject(call, block, state);
    if (is_large) watcher_tell();
}

static void expect_foreign(const void *block, const char *call)
{
    if (!foreign_may_own(block) || units_had_garbage_at(block)) reject(call, block, BLOCK_INVALID);
    stand_down_for(OBSTACLE_SECOND_ALLOCATOR);
}

__attribute__((noinline)) static void free_outside_heap(void *block, const char *call)
{
    if (own_work_depth && fallback_owns(block)) own_bytes -= fallback_usable_size(block);
    finalizers_cancel(block);
    if (fallback_free(block)) return;
    expect_foreign(block, call);
    NEXT(free)(block);
}

void route_free(void *block, const char *call)
{
    if (relocation_suits(block)) relocation_note_free(span_containing(block)->slot_size);
    if (heap_contains(block))
        free_in_heap(block, call);
    else if (block)
        free_outside_heap(block, call);
}

/* A large block that has to move gets room to grow on, so that two growing in turns do not copy
 * each other at every step. Pages that it never reaches cost nothing. */
static void *allocate_to_move(const void *old, size_t size, size_t old_size,
                              enum allocator allocator)
{
    struct request request = request_for(allocator, size, USE_PLAIN);
    request.is_pointer_free = heap_contains(old) && span_is_pointer_free(span_containing(old));
    request.is_known = known_blocks_include(old);
    if (size <= old_size || size < LARGEST_SLOT) return allocate(request);

    struct request best = relocation_suits(old) ? relocation_request(old, request) : request;
    if (size + size / 4 > size && footprint_limit() == SIZE_MAX) best.size += size / 4;
    void *block = allocate(best);
    if (block && recording_depth && heap_contains(block)) recording_correct_size(block, size);
    bool was_least = best.size == size && best.alignment == request.alignment;
    return block || was_least ? block : allocate(request);
}

static void replace(void *block, void *moved, size_t size, size_t old_size, const char *call)
{
    size_t kept = size < old_size ? size : old_size;
    bool is_relocated = relocation_suits(block) && relocation_suits(moved);
    struct unit_run emptied = {0};
    if (is_relocated)
        emptied = relocation_carry(moved, block, kept, what_free_does() == FREE_REUSES);
    else
        memcpy(moved, block, kept);
    finalizers_resize(block, moved, size);
    (is_relocated ? free_in_heap : route_free)(block, call);
    if (!emptied.count) return;
    critical_enter();
    large_give_back(emptied);
    critical_leave();
}

static bool resize_in_heap(void *block, size_t size, enum allocator allocator)
{
    size_t old_size = span_containing(block)->slot_size;
    if (!allocation_resize_in_place(block, size, recording_depth ? USE_ZEROED : USE_GROWING))
        return false;
    bool has_shrunk = span_containing(block)->slot_size < old_size;
    if (recording_depth) recording_note_resize(block, size, allocator);
    if (pinning_depth) pins_add(block);
    if (span_has_flag(span_containing(block), SPAN_MINDS_FREES))
        finalizers_resize(block, block, size);
    if (has_shrunk) watcher_tell();
    return true;
}

__attribute__((noinline)) static void *reallocate(void *block, size_t size,
                                                  enum allocator allocator)
{
    const char *call = allocator_symbols[allocator];
    size_t old_size;
    if (heap_contains(block)) {
        enum block_state state = allocation_state(block);
        if (state != BLOCK_ALLOCATED) reject(call, block, state);
        note_use(block, LEAK_RESIZED);
        if (!critical.is_inside && !is_beyond_reason(size, 0) &&
            resize_in_heap(block, size, allocator))
            return block;
        old_size = allocation_usable_size(block);
    } else if (fallback_owns(block)) {
        if (!is_beyond_reason(size, 0) && fallback_resize_in_place(block, size)) return block;
        old_size = fallback_usable_size(block);
    } else {
        expect_foreign(block, call);
        return NEXT(realloc)(block, size);
    }

    void *moved = allocate_to_move(block, size, old_size, allocator);
    if (!moved) {
        if (size <= old_size) return block;
        errno = ENOMEM;
        return NULL;
    }
    replace(block, moved, size, old_size, call);
    return moved;
}

void *route_reallocate(void *block, size_t size, enum allocator allocator)
{
    block = reallocate(block, size, allocator);
    return recording_depth ? machine_scrub(block) : block;
}

size_t route_usable_size(void *block)
{
    if (heap_contains(block))
        return allocation_state(block) == BLOCK_ALLOCATED ? allocation_usable_size(block) : 0;
    if (fallback_owns(block)) return fallback_usable_size(block);
    return block && foreign_may_own(block) ? NEXT(malloc_usable_size)(block) : 0;
}

bool route_is_houkis(const void *block)
{
    return heap_contains(block) || fallback_owns(block);
}
