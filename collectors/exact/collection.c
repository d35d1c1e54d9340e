#include "collectors/exact/collection.h"

#include "collectors/exact/finalizers.h"
#include "collectors/exact/handles.h"

#include <time.h>

enum { NEAR_SHARE = 3, BYTES_BETWEEN_LOOKS = 1024, WORK_WORTH_TIDYING = 1 << 20 };

static double now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

struct pause pause_begin(const houki_heap *heap)
{
    return (struct pause){now_ms(), heap->statistics.work};
}

void pause_end(houki_heap *heap, struct pause pause)
{
    struct houki_heap_statistics *statistics = &heap->statistics;
    uint64_t work = statistics->work - pause.work;
    if (work > WORK_WORTH_TIDYING) space_discard(heap->stack.start, heap->stack.end);
    double ms = now_ms() - pause.began_ms;
    statistics->total_pause_ms += ms;
    if (ms > statistics->max_pause_ms) statistics->max_pause_ms = ms;
    if (work > statistics->max_work) statistics->max_work = work;
}

void collection_allow(houki_heap *heap, size_t bytes)
{
    heap->after_look = heap->watches_stack ? (int64_t)bytes / NEAR_SHARE : 0;
    heap->until_look = (int64_t)bytes - heap->after_look;
}

void collection_run(houki_heap *heap, bool is_full)
{
    struct pause pause = pause_begin(heap);
    handles_find_roots(heap);
    collection_allow(heap, heap->collector.collect(heap, is_full));
    handles_restore_hints(heap);
    heap->statistics.collections++;
    pause_end(heap, pause);
}

/* In the last part of the allowance, wait for a moment when the stack is short. */
void collection_consider(houki_heap *heap)
{
    int64_t room = heap->until_look + heap->after_look;
    if (room < 0 || valleys_observe(&heap->valleys, (uintptr_t)__builtin_frame_address(0), room)) {
        collection_run(heap, false);
        return;
    }
    heap->until_look = room < BYTES_BETWEEN_LOOKS ? room : BYTES_BETWEEN_LOOKS;
    heap->after_look = room - heap->until_look;
}

bool houki_heap_collect(houki_heap *heap)
{
    if (!heap_is_mine(heap)) return false;
    collection_run(heap, true);
    finalizers_run(heap);
    return true;
}
