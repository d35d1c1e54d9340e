/* The formats that a comparison can be written in. */
#pragma once
#include "tools/houki/report/diff/comparison.h"

typedef void diff_writer(FILE *stream, const struct comparison *comparison,
                         struct text_style style);

diff_writer diff_write_text, diff_write_json, diff_write_folded, diff_write_pprof;
