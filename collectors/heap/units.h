/* Which units are free. Runs are handed out lowest first, which keeps the heap compact and reuses
 * warm memory. A free unit is dirty until its pages go back to the system: at once when there are
 * many, otherwise after it has lain unused for a round of upkeep. Callers hold the heap's lock. */
#pragma once
#include "collectors/heap/span.h"

struct unit_run {
    uint32_t first, count;
};

/* What taken units held. */
struct unit_history {
    struct unit_run dirty; /* outside this, they are zero */
    bool is_stale;         /* some held garbage */
};

/* Whether memory is going to be written all over. */
enum density { SPARSE, DENSE };

/* A run that is wanted. Its address is to be `phase` units past a multiple of `step` units, a power
 * of two. */
struct unit_shape {
    uint32_t count, step, phase;
};

/* The first unit of such a run, or 0. It lies in the lowest stretch of free units that would hold
 * it wherever that began, so the search can skip the gaps between other aligned runs. */
uint32_t units_find(struct unit_shape shape);

/* Grows the heap until such a run ends it, and returns its first unit, or 0. The units that are
 * passed over stay free and untouched. */
uint32_t units_make_room(struct unit_shape shape);

/* Whether a run is free, growing the heap if it reaches the end. */
bool units_make_free(struct unit_run run);

/* False if free units may not be taken, because of the limit on the footprint. */
bool units_take(struct unit_run run, enum density density, struct unit_history *history);

/* Frees those units of the run that are in use. */
void units_release(struct unit_run run, bool is_stale);

/* Has every dirty unit count as one that held garbage. */
void units_make_dirty_stale(void);

/* Remembers for good that garbage was reclaimed in those units of the run that are in use. Asking
 * needs no lock, and takes any address. */
void units_note_garbage(struct unit_run run);
bool units_had_garbage_at(const void *address);

/* Gives back all dirty units but `keep` bytes, and returns how many bytes went. */
size_t units_trim(size_t keep);

/* Gives back those units of a run that are dirty. */
void units_give_back(struct unit_run run);

/* Applies the usual rule for giving back. Call after releasing. */
void units_decay(void);

/* Gives back the units that have been dirty since the last call. */
void units_discard_idle(void);

/* With a watcher (see watcher.h), units that should go back only become due, and may still be
 * taken. During a departure a run of them is withheld, so the lock can be dropped to tell the
 * watcher. */
struct departure {
    struct unit_run run; /* empty if none was due */
    bool is_remapped;
};

struct departure units_begin_departure(void);

/* Returns whether the pages went. */
bool units_end_departure(struct departure departure);

/* For one whose thread is gone. */
void units_abandon_departure(struct departure departure);

/* Releases units whose mapping must be replaced. They are withheld until they have departed. */
void units_release_remapped(struct unit_run run);

/* Dirty bytes to keep beyond the usual, because the collector expects to need them again. */
void units_set_reserve(size_t bytes);

/* While held, the heap does not shrink. */
void units_hold_extent(bool holds);

/* Withheld units count too. */
bool unit_is_free(uint32_t unit);
size_t units_used_bytes(void);
size_t units_dirty_bytes(void);
