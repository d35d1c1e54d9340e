#include "collectors/cycle/novelty.h"

#include "collectors/heap/central.h"

enum { FAMILIAR_SHARE = 32 }; /* of the growth */

static int32_t units_then[SPAN_SIZES];
static bool is_familiar[SPAN_SIZES];

static size_t growth_of(unsigned size)
{
    int32_t units = (int32_t)((uint32_t)central.units_by_size[size] - (uint32_t)units_then[size]);
    return units > 0 ? (size_t)units * UNIT : 0;
}

void novelty_note_collection(bool has_found_garbage)
{
    size_t all = 0;
    for (unsigned size = 0; size < SPAN_SIZES; size++) all += growth_of(size);
    for (unsigned size = 0; size < SPAN_SIZES; size++) {
        is_familiar[size] =
            !has_found_garbage && (is_familiar[size] || growth_of(size) > all / FAMILIAR_SHARE);
        units_then[size] = central.units_by_size[size];
    }
}

size_t novelty_bytes(void)
{
    size_t bytes = 0;
    for (unsigned size = 0; size < SPAN_SIZES; size++)
        bytes += is_familiar[size] ? 0 : growth_of(size);
    return bytes;
}
