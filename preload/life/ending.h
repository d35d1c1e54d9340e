/* The last report and the statistics, however the process ends, and its exit status. Where that
 * could deadlock or is not this process's business, as in a child of vfork, nothing is written. */
#pragma once
#include <stdbool.h>

/* Arranges to be called at exit, if anything is to be written. Call from the constructor. */
void ending_prepare(void);

bool ending_has_output(void);

/* The program has called exit, and its handlers have yet to run. */
void ending_exit_begins(void);

/* These two stand for _exit and for a signal's default action. They are safe in a signal handler,
 * and return only if they have written nothing. */
void ending_exit_now(int status);
void ending_die_by(int signal);

/* Makes the last report now instead. Leaks end the process if HOUKI_EXITCODE is set. */
void ending_check_early(void);

/* Writes it all now, and nothing later, because at the end that will not be possible. */
void ending_write_everything_early(const char *reason);

/* Calls daemon, which ends the parent inside libc, where no wrapper sees it. */
int ending_around_daemon(int (*call)(int, int), int keeps_folder, int keeps_streams);

/* Whether the program's __lsan_is_turned_off says so. */
bool ending_is_check_turned_off(void);

void ending_after_fork_in_child(void);
