#include "collectors/cycle/pressure.h"

#include "collectors/heap/footprint.h"
#include "collectors/heap/units.h"
#include "collectors/heap/upkeep.h"
#include "collectors/keep/grace/sparing.h"
#include "stackscan/linux/cgroup.h"
#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/world.h"

enum {
    LEAST_ALLOWANCE = 1 << 20,
    TIGHT_SHARE = 256,  /* of the work: the least allowance, however little room there is */
    EXCEEDED_SHARE = 8, /* the same past the limit, which has then turned out not to kill */
    MOST_DOUBLINGS = 6,
    MOST_RIVALS = 16,    /* that are assumed to grow as fast as this process, at the same time */
    FASTEST_GROWTH = 32, /* bytes a nanosecond, of all of them together */
};

#define LONGEST_TRUST (20 * MILLISECOND)

static struct pressure latest = {0, SIZE_MAX, SIZE_MAX};
static uint64_t read_at;
static unsigned doublings; /* of the least allowance */

struct pressure pressure_now(void)
{
    return latest;
}

static void parse_resident(const char *line, void *resident)
{
    proc_parse(&line, 10);
    uint64_t all = proc_parse(&line, 10), of_files = proc_parse(&line, 10);
    *(size_t *)resident = all > of_files ? (all - of_files) * MACHINE_PAGE : 0;
}

/* Any failure, such as a want of descriptors, would look as if there were no limit. */
static void read_files(void *unused)
{
    (void)unused;
    if (proc_each_line("/proc/thread-self/statm", parse_resident, &latest.resident) ||
        footprint_limit() != SIZE_MAX)
        return;
    struct cgroup_memory memory = cgroup_memory(CGROUP_OF_THIS_PROCESS, latest.resident);
    latest.limit = memory.limit;
    latest.room = memory.room;
}

void pressure_read(void)
{
    world_read_files(read_files, NULL);
    read_at = system_now();
    sparing_note_limit(latest.limit);
}

void pressure_refresh(void)
{
    if (footprint_limit() != SIZE_MAX) return;
    uint64_t age = system_now() - read_at;
    if (age >= LONGEST_TRUST || age * FASTEST_GROWTH >= latest.room / 4) pressure_read();
}

static size_t least_allowance(size_t work)
{
    size_t share = work / (latest.room && work < latest.limit ? TIGHT_SHARE : EXCEEDED_SHARE);
    return (share > LEAST_ALLOWANCE ? share : LEAST_ALLOWANCE) << doublings;
}

size_t pressure_own_room(void)
{
    if (latest.limit == SIZE_MAX) return SIZE_MAX;
    size_t rivals = (latest.limit - latest.room + latest.resident / 2) / (latest.resident + 1);
    return latest.room / (rivals < 1 ? 1 : rivals < MOST_RIVALS ? rivals : MOST_RIVALS);
}

/* The room shrinks as heaps grow. So a process that is alone uses a third of what there was, and
 * several use half between them. */
static size_t fair_allowance(void)
{
    return pressure_own_room() < latest.room / 2 ? pressure_own_room() : latest.room / 2;
}

size_t pressure_allowance(size_t work)
{
    return fair_allowance() > least_allowance(work) ? fair_allowance() : least_allowance(work);
}

/* Together, the processes cannot then use the room up unseen. */
size_t pressure_stride(size_t work)
{
    size_t stride = pressure_own_room() / 4;
    return stride > least_allowance(work) / 4 ? stride : least_allowance(work) / 4;
}

/* A program that needs all its memory is not helped by collections, so they get rarer. */
void pressure_note_collection(size_t work, bool was_fruitless)
{
    if (!was_fruitless || fair_allowance() > least_allowance(work))
        doublings = 0;
    else if (doublings < MOST_DOUBLINGS)
        doublings++;
}

void pressure_relieve(size_t garbage)
{
    size_t spare = units_dirty_bytes() + garbage;
    if (spare / 2 <= fair_allowance() || spare < LEAST_ALLOWANCE) return;
    upkeep_trim(fair_allowance());
    pressure_read();
}
