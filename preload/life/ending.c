#include "preload/life/ending.h"

#include "collectors/cycle/collection.h"
#include "collectors/leaks/recording.h"
#include "preload/life/roster.h"
#include "preload/life/standing_down.h"
#include "preload/output/report.h"
#include "preload/output/statistics_output.h"
#include "preload/settings/process.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/critical.h"

#include <stdlib.h>

int __cxa_at_quick_exit(void (*handler)(void), void *module);
int __cxa_thread_atexit_impl(void (*destructor)(void *), void *argument, void *module);
__attribute__((weak, visibility("default"))) int __lsan_is_turned_off(void);

static bool has_reported, has_written_statistics;
static bool sets_status;

struct ending {
    const char *reason;
    bool wants_report, wants_statistics;
    bool exits; /* with `status`, before any other thread runs again */
    int status, signal;
    bool has_failed; /* so HOUKI_EXITCODE applies */
};

bool ending_has_output(void)
{
    return (settings.statistics.kind != DESTINATION_NONE || report_is_wanted()) &&
           !system_is_confined;
}

bool ending_is_check_turned_off(void)
{
    return __lsan_is_turned_off && __lsan_is_turned_off();
}

static void die_by(int signal)
{
    system_signal_action(signal, &(struct signal_action){0}, NULL);
    system_call(SYS_tgkill, system_process_id(), system_thread_id(), signal);
    system_mask_signals(SIG_UNBLOCK, SIGNAL_BIT(signal));
}

/* Other threads stay stopped throughout: without Houki they would not have had that time. */
static void write_output(void *argument)
{
    struct ending *ending = argument;
    struct cycle cycle = {0};
    if (!ending->signal) stand_down_if_needed();
    if (system_is_confined) {
        if (ending->wants_report)
            message_print("the report was skipped: the program has a seccomp filter");
        return;
    }
    collection_interrupt();
    bool reports = ending->wants_report && !has_reported && report_is_wanted(), is_stopped = false;
    if (reports) {
        has_reported = true;
        ending->has_failed = report_write(&cycle, ending->reason, false) && sets_status;
        is_stopped = !cycle.obstacle;
    }
    if (ending->wants_statistics && !has_written_statistics && settings.statistics.kind) {
        has_written_statistics = true;
        statistics_write(&settings.statistics);
    }
    if (ending->signal) die_by(ending->signal);
    if (ending->exits)
        system_call(SYS_exit_group, ending->has_failed ? settings.exit_code : ending->status);
    if (is_stopped) cycle_resume(&cycle);
}

/* Returns whether the exit status must change. */
static bool end(struct ending ending, bool is_last)
{
    if (!ending_has_output() || world_is_borrowed()) return false;
    ending.wants_report = report_is_wanted() && !ending_is_check_turned_off();
    ending.wants_statistics = is_last && settings.statistics.kind != DESTINATION_NONE;
    if (report_is_wanted() && !has_reported) roster_note_end(ending.wants_report);
    if (!world_enter(write_output, &ending) && ending.wants_report && critical.is_inside)
        message_print(
            "the report was skipped: the program ended in a signal handler, inside malloc");
    return ending.has_failed;
}

void ending_exit_now(int status)
{
    bool has_failed_to_exec = roster_is_kept() && !system_is_confined && world_is_borrowed();
    if (has_failed_to_exec) roster_note_end(false);
    end((struct ending){"exit", .exits = true, .status = status}, true);
}

void ending_die_by(int signal)
{
    end((struct ending){"fatal_signal", .signal = signal}, true);
    die_by(signal);
}

void ending_check_early(void)
{
    if (end((struct ending){.reason = "request"}, false)) exit(settings.exit_code);
}

static void end_output(void *unused)
{
    (void)unused;
    settings.statistics.kind = settings.report.kind = DESTINATION_NONE;
    recording_depth = 0;
}

/* The lock keeps a report that is being written from losing its destination. */
void ending_write_everything_early(const char *reason)
{
    end((struct ending){.reason = reason}, true);
    if (!world_enter(end_output, NULL)) end_output(NULL);
}

/* The parent's status stays 0, since that is how its caller learns that the daemon has started. */
int ending_around_daemon(int (*call)(int, int), int keeps_folder, int keeps_streams)
{
    if (!report_is_wanted() || system_is_confined || world_is_borrowed())
        return call(keeps_folder, keeps_streams);
    int parent = process_id();
    end((struct ending){.reason = "exit"}, false);
    int result = call(keeps_folder, keeps_streams);
    if (process_id() != parent) return result;
    has_reported = false;
    roster_note_start();
    return result;
}

void ending_exit_begins(void)
{
    if (ending_has_output() && !world_is_borrowed()) destination_keep_stderr();
}

static void on_main_thread_exit(void *unused)
{
    (void)unused;
    ending_exit_begins();
}

/* glibc lets a handler call exit again: it runs the rest and flushes, with the new status. */
static void on_last_exit_handler(int status, void *unused)
{
    (void)status, (void)unused;
    if (end((struct ending){.reason = "exit"}, true)) exit(settings.exit_code);
}

static void on_last_quick_exit_handler(void)
{
    if (end((struct ending){.reason = "exit"}, true))
        system_call(SYS_exit_group, settings.exit_code);
}

/* Exit handlers run in reverse, and this comes before libc registers the one that runs every
 * module's destructors. A destructor for the main thread's storage runs before them all; any
 * address in this module names its owner. */
void ending_prepare(void)
{
    if (!ending_has_output()) return;
    sets_status = settings.has_exit_code && (settings.is_named || !process_parent_sets_exit_code());
    on_exit(on_last_exit_handler, NULL);
    __cxa_at_quick_exit(on_last_quick_exit_handler, NULL);
    __cxa_thread_atexit_impl(on_main_thread_exit, NULL, &sets_status);
}

void ending_after_fork_in_child(void)
{
    has_reported = has_written_statistics = sets_status = false;
}
