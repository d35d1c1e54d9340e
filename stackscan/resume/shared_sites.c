#include "stackscan/resume/shared_sites.h"

#include "stackscan/glibc/cancellation.h"

#include <stdatomic.h>

enum { MOST_SITES = 8 };

static struct shared_site sites[MOST_SITES];
static _Atomic size_t count;

bool shared_sites_add(struct shared_site site)
{
    if (count == MOST_SITES) return false;
    sites[count] = site;
    count++;
    return true;
}

long shared_site_number(uintptr_t address, const uintptr_t *stack)
{
    for (const struct shared_site *site = sites, *end = sites + count; site < end; site++)
        if (site->address == address && (!site->caller || site->caller == stack[0]))
            return (int)stack[site->number_at];
    return -1;
}

bool shared_site_must_cancel(uintptr_t address)
{
    for (const struct shared_site *site = sites, *end = sites + count; site < end; site++)
        if (site->address == address) return site->is_cancellable && cancellation_is_due();
    return false;
}
