/* Runs the chosen collector when that is due or asked for. Call outside critical sections. Where
 * collecting could deadlock, these functions do nothing. */
#pragma once
#include "collectors/collector.h"
#include "collectors/trigger.h"

/* Without this, nothing is ever collected. */
void collection_start(const struct collector *collector, struct trigger_policy policy);

/* Stops collecting for good, and says so if it had been. At start-up or inside world_enter. */
void collection_stand_down(enum obstacle reason);

void collection_run_if_due(void);

/* Collects now, and finishes the sweep. False if it could not. */
bool collection_run(void);

/* False before the start, and while collections keep being skipped. */
bool collection_is_working(void);
