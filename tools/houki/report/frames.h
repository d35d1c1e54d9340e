/* Tells the user's own frames from those of runtimes and the system's libraries, and folds the
 * latter away. */
#pragma once
#include "tools/houki/report/document.h"

#include <stdio.h>

/* Whether the function is of the C++ or Rust runtime, or a well-known wrapper of malloc. */
bool function_is_runtime(const char *function, const char *file);

/* Not such a function, nor in a library that the system installed. */
bool frame_is_own(const json_t *frame);

/* Whether the frame is in a library that the system installed. */
bool frame_is_in_system_library(const json_t *frame);

/* The frame's label, shortened unless `is_whole`. For the caller to free. */
char *frame_name(const json_t *frame, bool is_whole);

/* "parse (parser.c:31)", safe for a terminal. */
void frame_print(FILE *stream, const json_t *frame);

/* One frame, or a run of frames that are not the user's, for which the outermost stands: it is the
 * one that the user's code called. */
struct step {
    json_t *frame;
    bool is_folded;
};

struct steps {
    struct step *items; /* innermost first; for the caller to free */
    size_t count;
};

/* Leaves out what lies beyond the user's outermost frame, and a bare `operator new`. Nothing is
 * folded if `shows_all`, or if no frame is the user's. */
struct steps stack_steps(const json_t *stack, bool shows_all);

/* The user's innermost frame, or else the innermost of all; NULL if the stack is empty. */
const json_t *stack_site(const json_t *stack);

/* The same, passing over functions whose names say that they wrap malloc. */
const json_t *stack_maker(const json_t *stack);

/* Hashes for telling stacks apart. `by_names` leaves out all that a rebuild changes. */
uint64_t hash_number(uint64_t hash, uint64_t number);
uint64_t hash_text(uint64_t hash, const char *text);
uint64_t frame_hash(uint64_t hash, const json_t *frame, bool by_names);
