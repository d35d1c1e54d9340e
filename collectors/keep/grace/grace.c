/* Grace as two keepers: the blocks that are spared (sparing.h), and the sizes that the program has
 * turned out to hide (hiding.h). */
#include "collectors/keep/grace/handover.h"
#include "collectors/keep/keeper.h"

/* A program that asks for a collection knows what it has lost, so what was spared earlier goes. */
static void begin_marking(struct marker *marker, bool is_requested)
{
    if (is_requested) sparing_forget();
    marker->leaves_spared = true;
}

static bool queue_seen(struct marker *marker, unsigned *rounds)
{
    (void)rounds;
    return hiding_queue_seen(marker);
}

static bool queue_kept(struct marker *marker, unsigned *rounds)
{
    (void)rounds;
    return hiding_queue_kept(marker);
}

static size_t spared_bytes(void)
{
    return grace_accounts.bytes;
}

const struct keeper grace_keeper = {
    .begin_marking = begin_marking,
    .queue_more = queue_seen,
    .keep_unmarked = sparing_choose,
    .unmarked_bytes = spared_bytes,
    .snapshot_size = handover_prepare,
    .snapshot_write = handover_write,
    .snapshot_read = handover_read,
    .before_sweep = sparing_before_sweep,
};

const struct keeper hidden_sizes_keeper = {.queue_more = queue_kept,
                                           .after_cycle = hiding_announce};
