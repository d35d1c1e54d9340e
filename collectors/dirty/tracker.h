/* Write trackers: which parts of the heap the program has written since they were last watched.
 *
 * Whatever is not being watched counts as written, so a new span needs no attention, and a tracker
 * errs only by reporting too much. If it may have missed a write, it stops being trusted, and the
 * cycle must be finished from the start with the world stopped. For use inside world_enter. */
#pragma once
#include "collectors/heap/units.h"
#include "stackscan/roots/pages.h"
#include "stackscan/stop/world.h"

struct tracker {
    const char *name;
    bool involves_threads; /* it protects pages, and only a stop can disarm it */

    /* Tries it out, and readies it for use. At start-up. */
    bool (*is_available)(void);

    /* Nothing is watched at first. False if tracking cannot start now; it is then disarmed. */
    bool (*arm)(const struct world *world);

    /* Call once nothing is watched, or it will take long. */
    void (*disarm)(const struct world *world);

    /* Visits what was written in a run of units; `visit` may be NULL. With `watches`, the run is
     * watched afresh before that, so that no write falls between this call and the next. */
    void (*take_written)(struct unit_run run, bool watches, page_visitor *visit, void *context);

    void (*unwatch)(struct unit_run run);

    bool (*is_trusted)(void);

    /* Stops watching anything, and is not trusted again until it is next armed. */
    void (*give_up)(void);

    /* Disarms it in the child of a fork. */
    void (*after_fork_in_child)(void);
};

extern const struct tracker mprotect_tracker, uffd_tracker;

/* Ends with NULL. */
extern const struct tracker *const trackers[];

/* Takes, as take_written does, from the spans among units [*next, end) that have marked blocks, or
 * with `all` from every span. Stops after about `most` units, and moves *next past them. */
void tracker_take_from_spans(const struct tracker *tracker, uint32_t *next, uint32_t most, bool all,
                             bool watches, page_visitor *visit, void *context);
