/* Gets a report out of a running process, by stackscan/linux/inspection_protocol.h. */
#pragma once
#include "tools/houki/inspect/target.h"
#include "tools/houki/report/document.h"

/* Ends the command, with the reason, if it cannot. Even when interrupted it leaves no child behind.
 */
struct document *conversation_hold(const struct target *target);
