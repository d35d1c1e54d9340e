/* What the entries of a report's JSON are made of. For use inside world_enter. */
#pragma once
#include "collectors/records/stack_table.h"
#include "preload/names/symbols.h"
#include "preload/output/findings.h"
#include "stackscan/linux/text.h"

/* These are fields that begin with a comma. */
void json_add_amount(struct text *text, const char *prefix, struct amount amount);
void json_add_stack(struct text *text, const struct trace *trace);
void json_add_list(struct text *text, const char *name, const struct finding *items, size_t count,
                   void (*add)(struct text *, const struct finding *));

/* A field that ends with a comma; the fields of a location, with none; and a whole object. */
void json_add_string_if_any(struct text *text, const char *name, const char *value);
void json_add_place(struct text *text, location where);
void json_add_frame(struct text *text, location where, struct symbol symbol);

/* The fields about what is still held: `growing`, and the live heap. In json_live.c. */
void json_add_live(struct text *text, const struct findings *findings);
