#include "stackscan/glibc/cancellation.h"

#include "stackscan/glibc/definitions.h"
#include "stackscan/linux/system.h"

#include <pthread.h>
#include <string.h>
#include <sys/mman.h>

/* The flags in a thread's descriptor, which debuggers know too. */
enum { DISABLED = 1 << 0, CANCELLED = 1 << 3, EXITING = 1 << 4, TERMINATED = 1 << 5 };

static _Atomic size_t flags_offset;

bool cancellation_find_flags(void)
{
    const struct debugger_field *flags =
        definition_in(definitions_libc(), "_thread_db_pthread_cancelhandling");
    if (flags) flags_offset = flags->offset;
    return flags;
}

/* Cancels a copy of this thread's descriptor that says it is cancelled already. glibc loads a
 * library meanwhile, so a small stack would have no room for the copy. */
void cancellation_install_handler(void)
{
    const uint32_t *size = definition_in(definitions_libc(), "_thread_db_sizeof_pthread");
    typeof(pthread_cancel) *cancel = definition_in(definitions_libc(), "pthread_cancel");
    if (!size || !cancel || !cancellation_find_flags()) return;
    long copy =
        system_call(SYS_mmap, NULL, *size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    if (system_failed(copy)) return;
    memcpy((void *)copy, (const void *)machine_thread_pointer(), *size);
    *(uint32_t *)(copy + flags_offset) = DISABLED | CANCELLED;
    cancel((pthread_t)copy);
    system_call(SYS_munmap, copy, *size);
}

bool cancellation_is_due(void)
{
    if (!flags_offset) return false;
    uint32_t flags = *(const volatile uint32_t *)(machine_thread_pointer() + flags_offset);
    return (flags & (DISABLED | CANCELLED | EXITING | TERMINATED)) == CANCELLED;
}
