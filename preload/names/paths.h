/* Has `houki symbolize paths` turn the routes in a report into paths, which takes the program's
 * debug information. For use inside world_enter. */
#pragma once
#include "stackscan/linux/text.h"

/* Replaces the JSON. If the command cannot be run, it keeps its routes for `houki report`. */
void paths_name(struct text *document);
