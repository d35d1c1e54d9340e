/* Checking an expression, and turning it into a tree in which each variable has an address. */
#pragma once
#include "tools/examples/lisp/values.h"

enum node_kind { QUOTED, GLOBAL, LOCAL, DEFINE, ASSIGN, IF, SEQUENCE, LAMBDA, LET, CALL };

struct node {
    enum node_kind kind;
    const char *name;
    size_t depth, index; /* a local's frames outwards, and its field; or just a place in `kept` */
    size_t parameters, variables; /* of the frame that a LAMBDA or a LET makes */
    bool takes_rest;

    /* DEFINE and ASSIGN: a variable and a value. LAMBDA: a body. LET: a body, then the values.
     * CALL: a procedure, then the arguments. */
    size_t count;
    struct node *parts[];
};

const struct node *analyse_toplevel(value expression);
