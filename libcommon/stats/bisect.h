/* Cutting a set of units in two. Only strata.c calls this. */
#ifndef SS_STATS_BISECT_H
#define SS_STATS_BISECT_H

#include "stats/space.h"

/* The variance of the set's total, if one unit drawn from it stands for all. */
double ss_draw_variance(const struct ss_space *space, const size_t *units, size_t count);

/* Reorders 2 or more units into two runs whose variances add up to little. Gives the length of the
 * first, from 1 to `count - 1`. */
size_t ss_bisect(const struct ss_space *space, size_t *units, size_t count);

#endif
