#include "preload/report/reporter.h"

#include "preload/report/report.h"
#include "preload/routing.h"
#include "preload/settings.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"

static _Atomic uint32_t is_requested;

void reporter_request(void)
{
    is_requested = true;
    system_wake(&is_requested, 1);
}

/* The interval runs from the end of a report, so that slow ones leave the program some time. */
static void *write_reports(void *unused)
{
    uint64_t interval = settings.report_interval, due = system_now() + interval;
    for (;;) {
        while (system_is_confined || !report_is_wanted())
            system_wait(&is_requested, is_requested, 0);
        uint64_t now = system_now();
        if (atomic_exchange(&is_requested, false)) {
            report_from_snapshot("signal");
        } else if (interval && now >= due) {
            report_from_snapshot("timer");
            due = system_now() + interval;
        } else {
            system_wait(&is_requested, false, interval ? due - now : 0);
        }
    }
    return unused;
}

void reporter_start(void)
{
    if (!settings.report_signal && !settings.report_interval) return;
    is_requested = false;
    if (!route_start_thread(write_reports))
        message_print("cannot start a thread; there will be no reports until the program ends");
}
