/* A description as points, placed so that the distance between two units is about the difference
 * to expect in their cycles, as a share of the mean. */
#ifndef SS_STATS_SPACE_H
#define SS_STATS_SPACE_H

#include "stats/design.h"
#include "stats/vector.h"

enum { SS_SPACE_MAX_QUADS = SS_MAX_PREDICTORS / SS_QUAD };

struct ss_space {
    size_t count, n_quads;
    ss_quad *points;         /* a row for each unit; every column has a mean of 0 */
    float *roughness;        /* of each unit: how far it may lie from what its point suggests */
    struct ss_strings names; /* of the columns */
    /* Strata should also set apart what is merely unusual, so they see each column stretched. */
    ss_quad stretch[SS_SPACE_MAX_QUADS];
};

struct ss_space ss_space_new(const struct ss_description *description);
void ss_space_clear(struct ss_space *space);

static inline ss_quad *ss_space_point(const struct ss_space *space, size_t unit)
{
    return space->points + unit * space->n_quads;
}

static inline float *ss_space_values(const struct ss_space *space, size_t unit)
{
    return (float *)ss_space_point(space, unit);
}

#endif
