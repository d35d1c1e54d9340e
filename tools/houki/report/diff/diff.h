/* houki report --diff. Both functions end the command with a message if something is wrong. */
#pragma once
#include "tools/houki/report/diff/comparison.h"
#include "tools/houki/report/output.h"

/* Whether a comparison can be printed as chosen. */
void diff_check(struct output_choices choices);

/* It is wrong if the files can be compared in no part. The output is then left as it was. */
void diff_print(struct output_choices choices, const struct side files[SIDES]);
