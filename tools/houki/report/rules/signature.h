/* Whether a function could hand a block to its caller, going by its type in the DWARF. */
#pragma once
#include "tools/houki/report/symbols/units.h"

/* From the one that allows the most. */
enum signature {
    SIGNATURE_UNKNOWN,
    SIGNATURE_WRAPPER, /* it gives out untyped memory, or has been inlined into unknown callers */
    SIGNATURE_OPEN,    /* it returns an object, or may write to one of its caller's */
    SIGNATURE_CLOSED,  /* neither */
};

/* Of the function that is not inlined at this address. */
enum signature signature_at(struct units *units, uint64_t address);
