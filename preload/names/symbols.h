/* Names for the locations in a report. They are gathered first, and then looked up all at once by
 * `houki symbolize`. What was looked up is kept for later reports. For use inside world_enter. */
#pragma once
#include "stackscan/frames/locations.h"

/* False without memory. */
bool symbols_want(location where, bool is_data);

/* False if the command could not be run; the new locations then have no names. */
bool symbols_look_up(void);

/* Looks up the recorded frames of modules whose files would be lost if they were unloaded now. */
void symbols_before_unloading(void);

/* Whether it was looked up, and may lack names because its module's files could not be had. */
bool symbols_is_unreadable(location where);

/* The functions at one location, the innermost inlined one first. Unknown parts are empty. */
struct symbol {
    const char *function, *file, *line;
    /* What Valgrind's `fun:` lines match, even if it equals `function`: the ELF symbol, with any
     * version or clone suffix; for an inlined call, the function's bare name. */
    const char *symbol;
    const char *alias;  /* another name that patterns match, such as the one in the source */
    size_t outer_count; /* how many follow this one */
    size_t width;       /* how many fields the command gave for each */
};

/* There is always one, if only with empty parts. */
struct symbol symbols_first(location where);
struct symbol symbols_next(struct symbol symbol);

/* The first result other than 0 for the location's module or any of its names. */
uint32_t symbols_match(location where, uint32_t (*match)(const char *name));

/* The same with the suppressions, and remembered. */
uint32_t symbols_rule(location where);
