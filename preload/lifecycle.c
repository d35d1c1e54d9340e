#include "preload/lifecycle.h"

#include "collectors/collection.h"
#include "collectors/heap/caches.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/heap.h"
#include "collectors/statistics.h"
#include "preload/fallback.h"
#include "preload/process.h"
#include "preload/settings.h"
#include "preload/statistics_output.h"
#include "preload/wrappers/next.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/auxv.h>

extern char __ehdr_start[] HIDDEN, _end[] HIDDEN;
extern void *__dso_handle HIDDEN;
int __cxa_thread_atexit_impl(void (*destructor)(void *), void *argument, void *module);

bool lifecycle_has_started;
static bool has_ended;

void lifecycle_start_now(void)
{
    static struct region library;
    int saved_errno = errno;
    lifecycle_has_started = true;
    process_name();
    settings_read(getauxval(AT_SECURE) ? NULL : process_environment());
    region_adopt(&library, __ehdr_start, _end);
    footprint_set_limit(settings.max_heap);
    statistics_start();
    world_start();
    if (settings.mode == MODE_OFF) {
        fallback_serve_all();
    } else {
        heap_start();
        caches_allow_fast_paths(true, settings.mode == MODE_COLLECT || settings.has_error);
        if (!settings.has_error) collection_start(settings.collector, settings.policy);
    }
    errno = saved_errno;
}

static void before_fork(void)
{
    world_before_fork();
    fallback_before_fork();
    heap_before_fork();
}

static void after_fork(bool is_child)
{
    heap_after_fork(is_child);
    fallback_after_fork(is_child);
    world_after_fork(is_child);
}

static void after_fork_in_parent(void)
{
    after_fork(false);
}

static void after_fork_in_child(void)
{
    statistics_start();
    has_ended = false;
    after_fork(true);
}

void lifecycle_register_fork_handlers(void)
{
    static atomic_bool is_registered;
    lifecycle_start();
    if (!atomic_exchange(&is_registered, true))
        NEXT(__register_atfork)(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
}

static bool has_output(void)
{
    return settings.statistics.kind != DESTINATION_NONE;
}

static void write_output(void *unused)
{
    (void)unused;
    if (!has_ended) statistics_write(&settings.statistics);
    has_ended = true;
}

void lifecycle_end(void)
{
    if (has_output()) world_enter(write_output, NULL);
}

void lifecycle_exit_begins(void)
{
    if (has_output() && !world_is_borrowed()) destination_keep_stderr();
}

static void on_main_thread_exit(void *unused)
{
    (void)unused;
    lifecycle_exit_begins();
}

static void on_last_exit_handler(int status, void *unused)
{
    (void)status, (void)unused;
    lifecycle_end();
}

/* Exit handlers run in reverse, and this comes before libc registers the one that runs every
 * module's destructors. A destructor for the main thread's storage runs before them all. */
__attribute__((constructor)) static void on_load(void)
{
    lifecycle_register_fork_handlers();
    next_find_all();
    if (!has_output()) return;
    on_exit(on_last_exit_handler, NULL);
    at_quick_exit(lifecycle_end);
    __cxa_thread_atexit_impl(on_main_thread_exit, NULL, &__dso_handle);
}
