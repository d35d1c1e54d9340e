/* pprof's format: a gzipped profile.proto, which needs no binary beside it. */
#pragma once
#include "tools/houki/report/samples.h"

/* Ends the command if the stream is one. */
void profile_refuse_terminal(FILE *stream);

/* `style.shown` is what pprof shows first, and `comments` is an array of strings. An amount may be
 * a negative difference, cast. */
void profile_write(FILE *stream, struct samples samples, const json_t *comments,
                   struct text_style style);
