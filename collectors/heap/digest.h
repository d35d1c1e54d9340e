/* Telling whether a block has changed. With the world stopped. */
#pragma once
#include "collectors/heap/span.h"
#include "stackscan/pages.h"

/* Visits the parts of a slot that can be other than zero, and can be read. */
void slot_each_written(struct slot slot, struct pages *pages, page_visitor *visit, void *context);

/* The digests of several slots can be added up. */
uint64_t slot_digest(struct slot slot, struct pages *pages);
