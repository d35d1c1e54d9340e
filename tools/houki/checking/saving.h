/* The file that `houki leaks --report` asks for. The library writes to a private one, so the
 * command fills this in, by the same rules. `pattern` may be NULL, for none. */
#pragma once
#include "tools/houki/report/formats/formats.h"

/* Exits if it cannot be written, or is the program. Changes nothing. */
void saving_check(const char *pattern, const char *program);

/* The first document for a path replaces what was there. */
void saving_add(const char *pattern, const struct document *document);

/* Writes a whole run to a path, which is not a pattern. False, having said why, if it cannot. */
bool saving_write(const char *path, const struct format *format, struct documents documents,
                  struct text_style style);
