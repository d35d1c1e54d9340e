/* Writing the statistics, as text or as one line of JSON. Call inside world_enter. */
#pragma once
#include "preload/settings/destination.h"

void statistics_write(const struct destination *destination);
