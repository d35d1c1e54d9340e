/* Which processes of a run owe a report, from the notes that the library writes among the reports
 * (preload/life/roster.h). Silence is not success: each one that was not checked to its end becomes
 * a skipped report, with the reason.
 *
 * A process is known by its id, from its first note until another process takes that id. */
#pragma once
#include "tools/houki/report/document.h"

#include <sys/types.h>

struct roster {
    const char *mode;
    const char *only; /* the name of the processes to check, or NULL for all */
    json_t *current;  /* each process's entry, by its id */
    json_t *missed;   /* entries that owed a report when their id was taken */
    json_t *names;    /* of the programs that `only` left out, as keys */
    bool has_expected_any;
};

struct roster roster_make(const char *mode, const char *only);

/* These take what is in the file, in its order. */
void roster_take_note(struct roster *roster, json_t *note);
void roster_take_report(struct roster *roster, const json_t *report);

/* What the command knows itself: that it has run a file, how a child ended, and who outlasts it. */
void roster_note_launch(struct roster *roster, pid_t child, const char *path);
void roster_note_status(struct roster *roster, pid_t child, int status);
void roster_note_running(struct roster *roster, pid_t process);

/* Reports for all that is missing, once the file has been read to its end. */
struct documents roster_close(const struct roster *roster);

/* Such a report for the run as a whole. */
struct document *roster_report_on_run(const struct roster *roster, const char *name,
                                      const char *explanation);
