/* The calls that programs make to LeakSanitizer, usually through weak symbols. */
#include "collectors/keep/pins.h"
#include "collectors/keep/root_regions.h"
#include "preload/life/ending.h"
#include "preload/life/lifecycle.h"
#include "preload/linking/export.h"
#include "preload/output/report.h"
#include "preload/routing/routing.h"
#include "stackscan/linux/message.h"

void __lsan_ignore_object(const void *address);
void __lsan_disable(void);
void __lsan_enable(void);
void __lsan_register_root_region(const void *start, size_t size);
void __lsan_unregister_root_region(const void *start, size_t size);
void __lsan_do_leak_check(void);
int __lsan_do_recoverable_leak_check(void);

EXPORT void __lsan_ignore_object(const void *address)
{
    pins_add(address);
}

EXPORT void __lsan_disable(void)
{
    route_begin_pinning();
}

EXPORT void __lsan_enable(void)
{
    if (!route_end_pinning() && report_is_wanted())
        message_print("__lsan_enable without __lsan_disable");
}

EXPORT void __lsan_register_root_region(const void *start, size_t size)
{
    root_regions_declare(start, size);
}

EXPORT void __lsan_unregister_root_region(const void *start, size_t size)
{
    if (!root_regions_withdraw(start, size) && report_is_wanted())
        message_print("__lsan_unregister_root_region(%p, %zu): not registered", start, size);
}

EXPORT void __lsan_do_leak_check(void)
{
    lifecycle_start();
    if (report_is_wanted()) ending_check_early();
}

EXPORT int __lsan_do_recoverable_leak_check(void)
{
    lifecycle_start();
    return report_is_wanted() && !ending_is_check_turned_off() && report_now("request");
}
