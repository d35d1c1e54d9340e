/* The tables of a profile.proto, to which its samples refer by number: strings, mappings, functions
 * and locations. A row is written when it is first needed, as fields may come in any order. */
#pragma once
#include "tools/houki/report/formats/pprof/protobuf.h"

#include <jansson.h>
#include <stdbool.h>

enum profile_field {
    PROFILE_SAMPLE_TYPE = 1,
    PROFILE_SAMPLE = 2,
    PROFILE_MAPPING = 3,
    PROFILE_LOCATION = 4,
    PROFILE_FUNCTION = 5,
    PROFILE_STRING = 6,
    PROFILE_COMMENT = 13,
    PROFILE_DEFAULT_SAMPLE_TYPE = 14,
};

struct profile {
    struct encoded message;
    json_t *strings, *mappings, *functions, *locations; /* from a key to a row's number */
    bool shows_all_frames;
};

struct profile tables_start(bool shows_all_frames);
void tables_free(struct profile *profile);

/* The text is made safe for the terminal on which pprof will print it. */
uint64_t tables_string(struct profile *profile, const char *text);

/* The packed list of an entry's locations, innermost first. With no stack, they are the ever
 * shorter beginnings of its path, or else its size, and count as a part of `program`. */
struct encoded tables_locations(struct profile *profile, const json_t *entry, const char *program);
