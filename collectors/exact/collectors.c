#include "collectors/exact/collectors.h"

#include "collectors/exact/errors.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct exact_collector *const collectors[] = {&cheney_collector,
                                                           &depth_first_collector,
                                                           &hierarchical_collector,
                                                           &ordered_collector,
                                                           &ordered_bit_collector,
                                                           &ordered_bitmap_collector,
                                                           &lisp2_collector,
                                                           &two_finger_collector,
                                                           &generational_collector,
                                                           &generational_cards_collector,
                                                           &train_collector,
                                                           &refcount_collector,
                                                           &deferred_refcount_collector,
                                                           NULL};

/* Without the blanks around it, and fit to be shown on a terminal. */
static void tidy(const char *name, char *tidied, size_t size)
{
    while (isspace((unsigned char)*name)) name++;
    size_t length = strlen(name);
    while (length && isspace((unsigned char)name[length - 1])) length--;
    snprintf(tidied, length < size ? length + 1 : size, "%s", name);
    for (char *at = tidied; *at; at++)
        if (*at < ' ' || *at > '~') *at = '?';
}

const struct exact_collector *collector_named(const char *name)
{
    char wanted[48], names[256];
    tidy(name ?: secure_getenv("HOUKI_EXACT_COLLECTOR") ?: "", wanted, sizeof wanted);
    if (!*wanted) return &generational_collector;
    int length = 0;
    for (const struct exact_collector *const *at = collectors; *at; at++) {
        if (!strcasecmp(wanted, (*at)->name)) return *at;
        length += snprintf(names + length, sizeof names - length, "%s%s", length ? ", " : "",
                           (*at)->name);
    }
    fail("%s'%s' is not a collector: expected one of %s",
         name ? "" : "HOUKI_EXACT_COLLECTOR=", wanted, names);
    return NULL;
}
