#include "preload/output/report_thread.h"

#include "collectors/cycle/collection.h"
#include "preload/fallback/own_work.h"
#include "preload/output/report.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/world.h"

static atomic_bool is_requested;
static __thread bool has_dismissed;
static uint64_t due;

/* The interval runs from the end of a report, so that slow ones leave the program some time. */
static uint64_t write_due_report(void)
{
    if (system_is_confined || !report_is_wanted()) return HELPER_UNTIL_WOKEN;
    if (atomic_exchange(&is_requested, false)) {
        report_from_snapshot("signal");
        return 0;
    }
    if (!settings.report_interval) return HELPER_UNTIL_WOKEN;
    uint64_t now = system_now();
    if (now < due) return due - now;
    report_from_snapshot("timer");
    due = system_now() + settings.report_interval;
    return 0;
}

static struct helper_thread thread = {.step = write_due_report};

void report_thread_request(void)
{
    is_requested = true;
    helper_thread_wake(&thread);
}

static void say_reports_end(void)
{
    message_print("cannot start a thread; there will be no reports until the program ends");
}

static void start(void)
{
    if (!own_work_start_thread(&thread)) say_reports_end();
}

void report_thread_start(void)
{
    if (!settings.report_signal && !settings.report_interval) return;
    is_requested = false;
    due = system_now() + settings.report_interval;
    start();
    if (settings.report_signal) world_rehearse();
}

void report_thread_forget(void)
{
    helper_thread_forget(&thread);
}

void report_thread_dismiss(void)
{
    enum helper_dismissal result = helper_thread_dismiss(&thread);
    has_dismissed = result == HELPER_GONE;
    if (result == HELPER_STUCK) say_reports_end();
}

void report_thread_recall(void)
{
    if (!has_dismissed || system_is_confined) return;
    has_dismissed = false;
    collection_hold_off_for(start);
}

void report_thread_before_thread_exit(void)
{
    if (!settings.report_signal && !settings.report_interval) return;
    if (!system_is_confined && helper_threads_count_others() == 1) report_thread_dismiss();
    helper_thread_wake(&thread);
}
