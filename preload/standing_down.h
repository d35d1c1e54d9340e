/* Giving up collecting for good, when the program does something that hides pointers from Houki or
 * forbids the calls that it needs. It goes on as a plain allocator, in which free works normally.
 */
#pragma once

/* Each says so once, and waits for any collection under way. Call before the program's call. */
void stand_down_for_io_uring(void);
void stand_down_for_seccomp(void);
