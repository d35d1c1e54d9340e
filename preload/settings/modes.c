#include "preload/settings/modes.h"

const struct mode modes[MODE_COUNT] = {
    [MODE_COLLECT] = {"collect", FREE_REUSES, .on_loss = LOST_IS_RECLAIMED},
    [MODE_REPORT] = {"report", FREE_REUSES, .on_loss = LOST_IS_KEPT},
    [MODE_IGNORE_FREE] = {"ignore-free", FREE_IS_IGNORED, .on_loss = LOST_IS_RECLAIMED,
                          .is_for_benchmarks = true},
    [MODE_QUARANTINE] = {"quarantine", FREE_QUARANTINES, .on_loss = LOST_IS_KEPT,
                         .growth_percent = 33},
    [MODE_CHECK] = {"check", FREE_REUSES, .on_loss = LOST_IS_WATCHED, .least_growth = 256 << 10},
    [MODE_OFF] = {"off", FREE_REUSES, .on_loss = LOST_IS_KEPT, .has_no_heap = true},
};
