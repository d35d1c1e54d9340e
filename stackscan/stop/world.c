#include "stackscan/stop/world.h"

#include "stackscan/linux/descriptor_copies.h"
#include "stackscan/linux/invariant.h"
#include "stackscan/linux/lock.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/critical.h"
#include "stackscan/stop/rehearsal.h"
#include "stackscan/stop/requests.h"
#include "stackscan/stop/roll_call.h"

#include <linux/close_range.h>
#include <sched.h>
#include <sys/wait.h>

enum { OWN_STACK = 192 << 10, SCOUT_STACK = 64 << 10 };

/* The pauses between attempts double, and come to 3 ms or to 200 ms in all. A thread that has used
 * up the long ones is likely to do so again, so for a while the stops after it are hasty. */
enum { HASTY_ATTEMPTS = 6, PATIENT_ATTEMPTS = 12 };
#define HASTE_AFTER_VAIN_WAIT (2 * SECOND)
static uint64_t hasty_until;

static struct lock entrance;
static atomic_bool spares_notices;
static _Atomic unsigned waiting;
static __thread unsigned depth; /* of world_enter and fork in this thread */
static struct region stacks = {.limit = OWN_STACK + SCOUT_STACK};
static ucontext_t caller;
static _Atomic int last_scout;
static int owner; /* the process that this memory belongs to */

void world_start(void)
{
    owner = system_process_id();
    region_grow(&stacks, stacks.limit);
}

int world_owner(void)
{
    return owner;
}

/* A child made without fork handlers has memory of its own, but may have copied a held lock. It is
 * treated like a child of vfork. */
bool world_is_borrowed(void)
{
    return system_process_id() != owner;
}

/* Whoever is inside may be waiting to stop this thread, but not before the rehearsal. */
static bool try_entrance_briefly(void)
{
    for (uint64_t began = system_now(); !lock_try(&entrance); system_sleep(50 * MICROSECOND))
        if (system_now() - began > (rehearsal_is_needed() ? SECOND : MILLISECOND)) return false;
    return true;
}

static bool take_entrance(bool may_give_up)
{
    if (lock_try(&entrance)) return true;
    waiting++;
    if (!may_give_up) lock_acquire(&entrance);
    bool is_taken = !may_give_up || try_entrance_briefly();
    waiting--;
    return is_taken;
}

bool world_is_awaited(void)
{
    return waiting;
}

/* The caller may be a handler on its alternate stack. The kernel takes that for free once the
 * thread is on another, and would put a request's frame over the handler's. */
static void work_on_own_stack(void (*work)(void *argument), void *argument)
{
    uint64_t mask = threads_use_alternate_stack ? system_mask_signals(SIG_BLOCK, UINT64_MAX) : 0;
    machine_call_on_stack(argument, work, stacks.base + stacks.size, &caller);
    if (mask) system_mask_signals(SIG_SETMASK, mask);
}

static bool enter(bool may_give_up, void (*work)(void *argument), void *argument)
{
    if (depth || critical.is_inside || !stacks.size || system_is_confined || world_is_borrowed())
        return false;
    uint64_t mask = thread_hold_signals();
    depth++;
    bool has_entered = take_entrance(may_give_up), may_work = has_entered && !system_is_confined;
    if (has_entered) *(uint64_t *)&caller.uc_sigmask = mask;
    if (may_work) work_on_own_stack(work, argument);
    machine_clear_vectors(); /* addresses that the work left there would be roots at the next stop
                              */
    machine_scrub_registers(NULL);
    if (has_entered) lock_release(&entrance);
    depth--;
    thread_release_signals(mask);
    return may_work;
}

bool world_enter(void (*work)(void *argument), void *argument)
{
    bool has_worked = enter(false, work, argument);
    if (has_worked) requests_catch_up();
    return has_worked;
}

bool world_enter_unless_busy(void (*work)(void *argument), void *argument)
{
    return enter(true, work, argument);
}

static void spare_notices(void *unused)
{
    (void)unused;
    spares_notices = true;
}

void world_spare_queue_notices(void)
{
    if (!spares_notices) world_enter(spare_notices, NULL);
}

static void rehearse(void *unused)
{
    (void)unused;
    rehearsal_run();
}

void world_rehearse(void)
{
    if (rehearsal_is_needed()) world_enter(rehearse, NULL);
}

static void close_everything(void *unused)
{
    (void)unused;
    system_close_from(0);
}

/* Gives the scout a descriptor table of its own, with nothing in it. The kernel makes that by
 * copying the lowest descriptors and closing the copies. But when any thread of a process closes a
 * message queue, even a copy, the process loses its mq_notify request. So once the program has made
 * such a request, the scout keeps all copies, and a process that shares its new table closes them.
 */
static void empty_own_descriptor_table(void)
{
    enum { FLAGS = CLONE_VM | CLONE_FILES | CLONE_VFORK | CLONE_UNTRACED };
    unsigned first = spares_notices ? SYSTEM_LAST_DESCRIPTOR : 0;
    if (system_call(SYS_close_range, first, SYSTEM_LAST_DESCRIPTOR, CLOSE_RANGE_UNSHARE) ||
        !spares_notices)
        return;
    long closer = machine_clone(FLAGS, stacks.base + MACHINE_PAGE, close_everything, NULL);
    if (closer > 0) system_call(SYS_wait4, closer, NULL, __WCLONE, NULL);
}

struct errand {
    void (*work)(void *argument);
    void *argument;
};

static void scout(void *argument)
{
    const struct errand *errand = argument;
    last_scout = system_thread_id();
    descriptor_copies_begin();
    empty_own_descriptor_table();
    descriptor_copies_end();
    errand->work(errand->argument);
}

/* Files that are opened while other threads run would change which descriptors those get, and they
 * could close ours. So a short-lived thread with an empty table of its own does it, while the
 * caller sleeps. */
static bool send_scout(struct errand errand)
{
    uint64_t mask = system_mask_signals(SIG_BLOCK, UINT64_MAX);
    char *top = stacks.base + SCOUT_STACK;
    long id = machine_clone(SYSTEM_BARE_THREAD | CLONE_VFORK, top, scout, &errand);
    system_mask_signals(SIG_SETMASK, mask);
    return id >= 0;
}

bool world_read_files(void (*work)(void *argument), void *argument)
{
    INVARIANT(depth && lock_is_held(&entrance));
    int count = tasks_count();
    if (count == 1) work(argument);
    return count == 1 || (count > 1 && send_scout((struct errand){work, argument}));
}

static void call_roll_as_scout(void *result)
{
    *(struct roll_call *)result = roll_call_take(last_scout);
}

static struct roll_call call_roll(void)
{
    struct roll_call result = {OBSTACLE_THREAD_NOT_STOPPED, false};
    if (send_scout((struct errand){call_roll_as_scout, &result})) return result;
    uint64_t mask = system_mask_signals(SIG_BLOCK, UINT64_MAX);
    result = roll_call_take(0);
    system_mask_signals(SIG_SETMASK, mask);
    return result;
}

int world_last_scout(void)
{
    return last_scout;
}

static bool list_caller(void)
{
    threads_begin();
    struct thread *self = threads_add(system_thread_id());
    if (!self) return false;
    system_call(SYS_sigaltstack, NULL, &caller.uc_stack);
    self->context = &caller;
    self->thread_pointer = machine_thread_pointer();
    return thread_change_state(self, THREAD_LISTED, THREAD_STOPPED);
}

static bool is_anyone_running(void)
{
    for (size_t i = 0; i < threads_count(); i++)
        if (thread_state(threads_at(i)) < THREAD_STOPPED) return true;
    return false;
}

static bool may_try_again(struct roll_call result, int attempts_made)
{
    int most = system_now() < hasty_until ? HASTY_ATTEMPTS : PATIENT_ATTEMPTS;
    if (result.is_worth_retrying && attempts_made < most) return true;
    if (attempts_made > HASTY_ATTEMPTS) hasty_until = system_now() + HASTE_AFTER_VAIN_WAIT;
    return false;
}

enum obstacle world_stop(struct world *world)
{
    INVARIANT(depth && lock_is_held(&entrance) && !critical.is_inside);
    for (int attempt = 1;; attempt++) {
        if (!list_caller()) return OBSTACLE_NO_MEMORY;
        int count = tasks_count();
        if (count < 0) return obstacle_from_proc(count);
        enum obstacle obstacle = count > 1 ? rehearsal_run() : OBSTACLE_NONE;
        if (obstacle) return obstacle;
        struct roll_call result = count > 1 ? call_roll() : (struct roll_call){0};
        world->thread_count = threads_count();
        INVARIANT(result.obstacle || !is_anyone_running());
        if (!result.obstacle) return OBSTACLE_NONE;

        threads_release(false);
        if (!may_try_again(result, attempt)) return result.obstacle;
        system_sleep((50 * MICROSECOND) << attempt);
    }
}

void world_resume(struct world *world)
{
    INVARIANT(world->thread_count && !is_anyone_running());
    world->thread_count = 0;
    threads_release(true);
}

const struct thread *world_thread(const struct world *world, size_t index)
{
    if (index >= world->thread_count) return NULL;
    return thread_state(threads_at(index)) == THREAD_STOPPED ? threads_at(index) : NULL;
}

void world_before_fork(void)
{
    if (!depth++) take_entrance(false);
}

void world_after_fork(void)
{
    if (!--depth) lock_release(&entrance);
}

void world_adopt(void)
{
    owner = system_process_id();
    waiting = 0;
    requests_forget();
    critical.owner = owner;
    critical.postponed_stop = 0;
    critical.postponed_signal = 0;
}
