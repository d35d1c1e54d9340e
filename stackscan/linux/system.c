#include "stackscan/linux/system.h"

_Atomic bool system_is_confined;
static bool started_without_filter;

void system_note_start(void)
{
    started_without_filter = !system_has_filter();
}

bool system_started_with_filter(void)
{
    return !started_without_filter;
}

bool system_has_programs_filter(void)
{
    return system_is_confined || (started_without_filter && system_has_filter());
}
