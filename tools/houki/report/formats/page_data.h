/* What the page's script reads. Every field has the type that page/data.js gives it, whatever the
 * documents held, so the script checks nothing. */
#pragma once
#include "tools/houki/report/document.h"

json_t *page_data(struct documents documents, bool shows_all_frames);
