#include "tools/houki/bench/spread.h"

#include "tools/houki/report/memory.h"

#include <math.h>
#include <stdlib.h>

static int in_order(const void *first, const void *second)
{
    double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

static double quantile(const double *sorted, size_t count, double share)
{
    double place = share * (double)(count - 1), below = sorted[(size_t)place];
    return below + (sorted[(size_t)ceil(place)] - below) * (place - floor(place));
}

/* The sign test: how many values at each end can be left out of the interval. */
static size_t outliers_allowed(size_t count)
{
    double n = (double)count, chance = 0;
    for (size_t below = 0;; below++) {
        double k = (double)below;
        chance += exp(lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) - n * M_LN2);
        if (chance > 0.025) return below ? below - 1 : 0;
    }
}

struct spread spread_of(const double *values, size_t count)
{
    double *sorted = memory_array(count + 1, sizeof *sorted);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values[i])) sorted[kept++] = values[i];
    if (!kept) sorted[kept++] = NAN;
    qsort(sorted, kept, sizeof *sorted, in_order);
    size_t outliers = outliers_allowed(kept);
    struct spread spread = {quantile(sorted, kept, 0.5),
                            sorted[0],
                            sorted[kept - 1],
                            quantile(sorted, kept, 0.25),
                            quantile(sorted, kept, 0.75),
                            sorted[outliers],
                            sorted[kept - 1 - outliers]};
    free(sorted);
    return spread;
}

struct comparison spread_compare(const double *values, const double *baseline, size_t count)
{
    const double apart = 1.01;
    double *ratios = memory_array(count + 1, sizeof *ratios);
    for (size_t i = 0; i < count; i++) ratios[i] = baseline[i] > 0 ? values[i] / baseline[i] : NAN;
    struct spread ratio = spread_of(ratios, count), own = spread_of(values, count),
                  other = spread_of(baseline, count);
    free(ratios);
    bool is_more = ratio.low > 1 && own.lower_quartile > other.upper_quartile * apart;
    bool is_less = ratio.high < 1 && own.upper_quartile * apart < other.lower_quartile;
    return (struct comparison){ratio, count < 3 || !(is_more || is_less)};
}
