/* Houki's own `operator new` is no frame of a trace, but patterns can name it as if it were. */
#pragma once
#include "collectors/records/stack_table.h"

/* Whether the trace's allocation function is one of the operators. */
bool operator_names_apply_to(const struct trace *trace);

/* The first result other than 0 for the demangled name of the trace's operator, or of the plainer
 * one that it would call in the C++ runtime. */
uint32_t operator_names_match(const struct trace *trace, uint32_t (*match)(const char *name));
