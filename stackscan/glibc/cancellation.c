#include "stackscan/glibc/cancellation.h"

#include "stackscan/glibc/definitions.h"
#include "stackscan/x86_64/machine.h"

#include <pthread.h>
#include <string.h>

/* The flags in a thread's descriptor, which debuggers know too. */
enum { DISABLED = 1 << 0, CANCELLED = 1 << 3, EXITING = 1 << 4, TERMINATED = 1 << 5 };

static _Atomic size_t flags_offset;

/* Cancels a copy of this thread's descriptor that says it is cancelled already. */
void cancellation_prepare(void)
{
    const struct link_map *libc = definitions_libc();
    const struct debugger_field *flags = definition_in(libc, "_thread_db_pthread_cancelhandling");
    const uint32_t *size = definition_in(libc, "_thread_db_sizeof_pthread");
    typeof(pthread_cancel) *cancel = definition_in(libc, "pthread_cancel");
    _Alignas(MACHINE_CACHE_LINE) uint32_t copy[MACHINE_PAGE / sizeof(uint32_t)];
    if (!flags || !size || !cancel || *size > sizeof copy) return;

    memcpy(copy, (const void *)machine_thread_pointer(), *size);
    copy[flags->offset / sizeof *copy] = DISABLED | CANCELLED;
    cancel((pthread_t)copy);
    for (volatile uint32_t *word = copy; word < copy + *size / sizeof *copy; word++)
        *word = 0; /* or what it points to would look alive */
    flags_offset = flags->offset;
}

bool cancellation_is_due(void)
{
    if (!flags_offset) return false;
    uint32_t flags = *(const volatile uint32_t *)(machine_thread_pointer() + flags_offset);
    return (flags & (DISABLED | CANCELLED | EXITING | TERMINATED)) == CANCELLED;
}
