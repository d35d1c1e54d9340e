/* Stopping every other thread, so that the process can be looked at.
 *
 * A stop goes like this:
 *
 *   1. The caller enters the world: it takes the one lock, blocks the program's signals and moves
 *      to Houki's own stack, so that nothing it does is left on a stack that is a root.
 *      The first time, it makes sure that a stop can be hidden on this libc (rehearsal.h).
 *   2. A scout, a thread that lives only for this, lists the threads in /proc and signals each one
 *      (roll_call.h). It goes round again until the kernel's count of threads agrees with its list.
 *   3. Each thread's handler publishes its registers, and sleeps (threads.h). One that is inside
 * the allocator does so when it leaves (critical.h).
 *   4. The caller does its work, and wakes them. Each finishes the system call that the signal
 *      interrupted, so that the program cannot tell (../resume/resume.h).
 *
 * One thread at a time may do so, from inside world_enter. Nothing that it calls while the world
 * is stopped may take a lock that the program could hold: no malloc, no stdio, no dlsym. */
#pragma once
#include "stackscan/stop/obstacle.h"
#include "stackscan/stop/threads.h"

/* Proof that the world is stopped. The first thread is the caller of world_enter. */
struct world {
    size_t thread_count;
};

/* Runs `work` on Houki's own stack, with the program's signals blocked, once no other thread is
 * inside. Returns false, without running it, where that could deadlock: inside world_enter or a
 * critical section, in a child of vfork, or under a seccomp filter. So it is safe in a signal
 * handler. */
bool world_enter(void (*work)(void *argument), void *argument);

/* The same for a thread that cannot be stopped meanwhile. It soon gives up waiting. */
bool world_enter_unless_busy(void (*work)(void *argument), void *argument);

/* Whether a thread is waiting to enter. */
bool world_is_awaited(void);

/* Inside world_enter: runs `work` where the program cannot tell that it opens files. False, without
 * running it, if there is no such place. */
bool world_read_files(void (*work)(void *argument), void *argument);

/* On an obstacle, every thread is running again. */
enum obstacle world_stop(struct world *world);
void world_resume(struct world *world);

/* The stopped thread at an index below thread_count; NULL for one that has ended. */
const struct thread *world_thread(const struct world *world, size_t index);

/* Call before the program asks for a message queue's notice. */
void world_spare_queue_notices(void);

/* Prepares for hiding a signal that may come before the first stop: see rehearsal.h. */
void world_rehearse(void);

/* Maps what a stop needs, which may be impossible once memory has run out. Call once. */
void world_start(void);

/* The process whose memory this is. */
int world_owner(void);

/* Whether this is a child of vfork, running in its parent's memory. */
bool world_is_borrowed(void);

void world_before_fork(void);
void world_after_fork(void);

/* In the child of a fork: the memory is now this process's own. */
void world_adopt(void);

/* The id of the short-lived thread that the last stop used, which may still be ending; or 0. */
int world_last_scout(void);
