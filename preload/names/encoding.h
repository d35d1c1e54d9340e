/* Text files as editors save them. */
#pragma once
#include "stackscan/linux/text.h"

/* Converts from UTF-16 or UTF-32, known by a byte-order mark or by the zeros in the first
 * character. Anything else is taken as UTF-8. */
void encoding_append_as_utf8(struct text *text, const char *bytes, size_t size);
