/* The helper thread that writes reports while the program runs, on a signal or a timer. */
#pragma once

/* Starts it if the settings need it. Call from the constructor, and in the child of a fork. */
void reporter_start(void);

/* Asks for a report soon. Safe in a signal handler. */
void reporter_request(void);
