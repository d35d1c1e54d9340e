/* The helper thread that writes reports while the program runs, on a signal or a timer. */
#pragma once

/* Starts it if the settings need it. Call from the constructor, and in the child of a fork. */
void reporter_start(void);

/* Asks for a report soon. Safe in a signal handler. */
void reporter_request(void);

/* In the child of a fork, first. */
void reporter_forget(void);

/* Ends the thread, and brings it back if the caller was the one that ended it. */
void reporter_dismiss(void);
void reporter_recall(void);

/* Ends it if the caller is the program's last thread, whose status must be the process's. */
void reporter_before_thread_exit(void);
