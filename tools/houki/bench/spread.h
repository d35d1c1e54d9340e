/* Medians, and whether two series of runs really differ. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* All NAN for no values. */
struct spread {
    double median, least, most;
    double lower_quartile, upper_quartile;
    double low, high; /* the true median is between these, with 95% confidence from six values on */
};

/* Values that are NAN are left out. */
struct spread spread_of(const double *values, size_t count);

struct comparison {
    struct spread ratio; /* of runs in the same round, so that drift affects both alike */
    bool is_noise;
};

/* A difference is real only if there are three rounds, the ratio's interval leaves out 1, and the
 * middle halves of the two series are at least 1% apart. */
struct comparison spread_compare(const double *values, const double *baseline, size_t count);
