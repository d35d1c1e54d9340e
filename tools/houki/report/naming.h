/* Names the frames of a report that the library could not have named, and turns its routes into
 * paths. */
#pragma once
#include "tools/houki/report/document.h"

void naming_fill_in(struct document *document);
