/* Writing findings down. For use inside world_enter. */
#pragma once
#include "preload/output/findings.h"
#include "stackscan/linux/text.h"

/* One line; docs/reports.md lists the fields. */
void format_json(const struct findings *findings, struct text *text);

/* For a report with nothing to list, and for when `houki report` cannot be run to do better. */
void format_plain(const struct findings *findings, struct text *text);
