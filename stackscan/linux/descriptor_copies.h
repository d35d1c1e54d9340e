/* A task of Houki's can get a descriptor table of its own only by copying the program's. Until it
 * has closed the copies, a file that the program closes stays open: its pipe has not ended, its
 * port and its locks are taken, and epoll still reports it. So whoever closes a file waits for
 * that. Safe in a signal handler. */
#pragma once

/* From before the table is copied until the copies are closed. */
void descriptor_copies_begin(void);
void descriptor_copies_end(void);

/* Call after closing a descriptor. */
void descriptor_copies_await(void);
