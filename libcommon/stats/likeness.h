/* A stratum has one measured unit, so its variance must be judged by how that unit differs from
 * those of other strata. They are further off than its own fellows, which overstates it. The
 * profile tells by how much. Only regression.c calls this. */
#ifndef SS_STATS_LIKENESS_H
#define SS_STATS_LIKENESS_H

#include "stats/sample.h"

/* The share of a unit's squared residual that should count as the variance within its stratum. */
struct ss_residual_share {
    double of_cycles, of_speedup;
};

/* One for each unit of a nested plan's sample. Release with free(). */
struct ss_residual_share *ss_residual_shares(const struct ss_sample *sample);

#endif
