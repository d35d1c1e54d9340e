/* The process that is inspected, as /proc shows it, and sending it a request. */
#pragma once
#include "stackscan/linux/inspection_protocol.h"

#include <stdbool.h>
#include <stdio.h>

struct target {
    int id;
    const char *name;
    int folder; /* in /proc; it does not pass to another process that gets the same id */
};

/* Ends the command if there is no such process, or it is not the user's to look at. */
struct target target_open(const char *id);

/* Its list of mappings, or NULL. That of a main thread which has ended would be empty. */
FILE *target_open_maps(const struct target *target);

struct sign {
    bool exists;
    enum inspection_state state;
    unsigned filters; /* that it started with */
    size_t size;      /* which changes with each failure */
};

struct sign target_sign(const struct target *target);
const char *sign_explain(struct sign sign);

/* Whether it looks like `houki run`, or like a program that has yet to show its sign. */
bool target_is_starting(const struct target *target);

/* Sends the request to one of its threads, a different one for each `turn`. If that would not be
 * safe it sends nothing, and returns why. */
const char *target_send(const struct target *target, int kind, uint64_t request, unsigned turn);

/* The child that answers this request; or 0. `has_other` tells whether one answers another. */
int target_child(const struct target *target, uint64_t request, bool *has_other);
