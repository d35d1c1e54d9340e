/* Makes one step, which ends in `...`, of each part of a path that goes round a list or a tree. */
#pragma once
#include "tools/houki/report/paths/trail.h"

void trail_fold(struct trail *trail);
