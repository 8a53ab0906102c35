/* A description as points, placed so that the distance between two units is about the difference
 * to expect in their cycles, as a share of the mean. */
#ifndef SS_STATS_SPACE_H
#define SS_STATS_SPACE_H

#include "stats/design.h"

struct ss_space {
    size_t count, n_dims;
    float *points;           /* a row for each unit; every column has a mean of 0 */
    float *roughness;        /* of each unit: how far it may lie from what its point suggests */
    struct ss_strings names; /* of the columns */
    /* For each column, the share of its differences that should show in the cycles. A column may be
     * stretched beyond that, so that the strata set apart what is unusual in it. */
    double trust[SS_MAX_PREDICTORS];
};

struct ss_space ss_space_new(const struct ss_description *description);
void ss_space_clear(struct ss_space *space);

static inline float *ss_space_point(const struct ss_space *space, size_t unit)
{
    return space->points + unit * space->n_dims;
}

#endif
