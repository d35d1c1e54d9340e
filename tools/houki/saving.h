/* The file that `houki leaks --report` asks for. The library writes to a private one, so the
 * command fills this in, by the same rules. `pattern` may be NULL, for none. */
#pragma once
#include "tools/houki/report/document.h"

/* Exits if it cannot be written, or is the program. Changes nothing. */
void saving_check(const char *pattern, const char *program);

/* The first document for a path replaces what was there. */
void saving_add(const char *pattern, const struct document *document);
