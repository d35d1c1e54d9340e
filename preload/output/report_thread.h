/* The helper thread that writes reports while the program runs, on a signal or a timer. */
#pragma once

/* Starts it if the settings need it. Call from the constructor, and in the child of a fork. */
void report_thread_start(void);

/* Asks for a report soon. Safe in a signal handler. */
void report_thread_request(void);

/* In the child of a fork, first. */
void report_thread_forget(void);

/* Ends the thread, and brings it back if the caller was the one that ended it. */
void report_thread_dismiss(void);
void report_thread_recall(void);

/* Ends it if the caller is the program's last thread, whose status must be the process's. */
void report_thread_before_thread_exit(void);
