/* A leak check: fills the ledger's tallies, and reclaims nothing. For use inside world_enter.
 *
 * It has two halves, because suppressions need the names of the stacks that the first half finds.
 * Only the first needs the world stopped. */
#pragma once
#include "collectors/leaks/ledger.h"
#include "stackscan/stop/world.h"

struct check {
    bool as_garbage;      /* lost blocks are added to those reclaimed so far, and not sorted */
    bool lists_live_heap; /* without this, only what grows gets a route (live/live.h) */
    enum obstacle live_obstacle; /* a result: the leaks were found, but not the live heap */
};

/* It overwrites the marks. Afterwards, a trace has lost blocks if its tally has any of any kind. */
enum obstacle check_find_lost(const struct world *world, struct check *check);

/* A first half that finds only the events so far, and needs no stop. */
enum obstacle check_find_events(void);

/* Applies the rules of each tally, and tells `suppress` what each rule has taken out. */
enum obstacle check_classify(void (*suppress)(uint32_t rule, struct amount amount));
