#include "preload/report/reporter.h"

#include "collectors/collection.h"
#include "preload/report/report.h"
#include "preload/routing.h"
#include "preload/settings.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"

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

static struct helper_thread reporter = {.step = write_due_report};

void reporter_request(void)
{
    is_requested = true;
    helper_thread_wake(&reporter);
}

static void say_reports_end(void)
{
    message_print("cannot start a thread; there will be no reports until the program ends");
}

static void start(void)
{
    if (!route_start_thread(&reporter)) say_reports_end();
}

void reporter_start(void)
{
    if (!settings.report_signal && !settings.report_interval) return;
    is_requested = false;
    due = system_now() + settings.report_interval;
    start();
}

void reporter_forget(void)
{
    helper_thread_forget(&reporter);
}

void reporter_dismiss(void)
{
    enum helper_dismissal result = helper_thread_dismiss(&reporter);
    has_dismissed = result == HELPER_GONE;
    if (result == HELPER_STUCK) say_reports_end();
}

void reporter_recall(void)
{
    if (!has_dismissed || system_is_confined) return;
    has_dismissed = false;
    collection_hold_off_for(start);
}

void reporter_before_thread_exit(void)
{
    if (!settings.report_signal && !settings.report_interval) return;
    if (!system_is_confined && helper_threads_count_others() == 1) reporter_dismiss();
    helper_thread_wake(&reporter);
}
