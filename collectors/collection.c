#include "collectors/collection.h"

#include "collectors/heap/sweep.h"
#include "collectors/statistics.h"
#include "stackscan/linux/message.h"

enum { SKIPS_BEFORE_DOUBT = 3 };

static const struct collector *_Atomic chosen;
static struct marker marker = {.stack.limit = (size_t)64 << 30};
static _Atomic unsigned skips_in_a_row = SKIPS_BEFORE_DOUBT;

void collection_start(const struct collector *collector, struct trigger_policy policy)
{
    chosen = collector;
    skips_in_a_row = 0;
    marker_prepare(&marker);
    trigger_start(policy);
}

void collection_stand_down(enum obstacle reason)
{
    if (statistics.stood_down) return;
    statistics.stood_down = reason;
    if (chosen)
        message_print("%s; running without reclaiming",
                      reason == OBSTACLE_SECCOMP
                          ? "the program is installing a seccomp filter"
                          : "the program uses io_uring, which hides pointers");
    chosen = NULL;
    skips_in_a_row = SKIPS_BEFORE_DOUBT;
    trigger_stop();
}

static void collect(void *has_collected)
{
    if (!chosen) return;
    struct cycle cycle = {.marker = &marker};
    enum obstacle obstacle = chosen->collect(&cycle);
    statistics_record(&cycle, obstacle);
    if (obstacle)
        trigger_after_skip();
    else
        trigger_after_collection(&cycle);
    skips_in_a_row = obstacle ? skips_in_a_row + 1 : 0;
    if (obstacle == OBSTACLE_IO_URING) collection_stand_down(obstacle);
    *(bool *)has_collected = !obstacle;
}

/* Another thread may have collected while this one waited its turn. */
static void collect_if_still_due(void *has_collected)
{
    if (trigger_is_due()) collect(has_collected);
}

void collection_run_if_due(void)
{
    if (trigger_is_due()) world_enter(collect_if_still_due, &(bool){false});
}

bool collection_run(void)
{
    bool has_collected = false;
    if (chosen) world_enter(collect, &has_collected);
    if (has_collected) sweep_finish();
    return has_collected;
}

bool collection_is_working(void)
{
    return atomic_load_explicit(&skips_in_a_row, memory_order_relaxed) < SKIPS_BEFORE_DOUBT;
}
