/* Places in libc where one `syscall` instruction serves many functions, as from glibc 2.41.
 *
 * The code before such a place does not tell which call was made. But the number came as an
 * argument, and is still on the stack. Where exactly is found by trying (../stop/rehearsal.h).
 * Everything here is safe in a signal handler, and leaves vector registers alone. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { SHARED_SITE_DEPTH = 24 }; /* words of stack in which a number is looked for */

struct shared_site {
    uintptr_t address; /* just after the instruction */
    uintptr_t caller;  /* the word on top of the stack, if that is a return address; otherwise 0 */
    size_t number_at;  /* in words from the top of the stack */
    bool is_cancellable;
};

/* One thread at a time may add. False if the table is full. */
bool shared_sites_add(struct shared_site site);

/* The number of the call that returns to `address` with this stack; -1 at any other place. */
long shared_site_number(uintptr_t address, const uintptr_t *stack);

/* Whether a call of this thread that returns to `address` must fail with EINTR, because the thread
 * is cancelled. glibc's own handler acts only on a thread that it finds at the instruction, and not
 * on one whose call Houki is making. But glibc looks again when the call fails in that way. */
bool shared_site_must_cancel(uintptr_t address);
