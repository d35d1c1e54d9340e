/* Making a leak or garbage report, and sending it where HOUKI_REPORT says. */
#pragma once
#include "collectors/cycle/cycle.h"

bool report_is_wanted(void);

/* Loads what reports need. Call from the constructor, if they are wanted. */
void report_prepare(void);

/* Inside world_enter. Stops the world for an empty cycle. With `resumes`, it runs again as soon as
 * it can; otherwise it is left stopped. Returns whether it found leaks that fail a run. */
bool report_write(struct cycle *cycle, const char *reason, bool resumes);

/* From outside world_enter, for a program that goes on. */
bool report_now(const char *reason);

/* The same from a snapshot, so that the program stops only for a fork. Returns when it is written.
 */
void report_from_snapshot(const char *reason);

/* Inside world_enter. Returns whether its child, if there is one, has written its report. */
bool report_await_snapshot(void);

void report_after_fork_in_child(void);
