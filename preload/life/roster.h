/* Tells `houki leaks` and `houki check` which processes there are, so that one whose report never
 * comes is missed. Each note is a line of JSON in the command's private file, among the reports;
 * with any other destination nothing is written. tools/houki/checking/roster.h reads them.
 *
 * All are safe in a signal handler and in a child of vfork, and leave errno alone. */
#pragma once
#include "preload/settings/settings.h"

static inline bool roster_is_kept(void)
{
    return settings.report.has_roster;
}

/* From the constructor, and in the child of a fork. */
void roster_note_start(void);
void roster_note_fork(void);

/* This process is about to run that file, or that child has. */
void roster_note_exec(const char *file);
void roster_note_spawn(int child, const char *file);

/* This process is about to make its last report, or to end and owe none. */
void roster_note_end(bool will_report);

/* What a wait for a child has returned. */
void roster_note_status(int child, int status);
