/* Running a tree. A call in tail position takes no stack. */
#pragma once
#include "tools/examples/lisp/syntax.h"

/* `frame` is NULL at the top level. */
value evaluate(const struct node *node, value frame);
