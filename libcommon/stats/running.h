/* Luo's single pass: a ratio estimated from units as they go by, for a workload that is steady. */
#ifndef SS_STATS_RUNNING_H
#define SS_STATS_RUNNING_H

#include "stats/estimate.h"

enum { SS_RUNNING_BATCHES = 64 };

/* Of fixed size however many units it sees. All zeros is empty. */
struct ss_running {
    uint64_t count;
    double sum_y, sum_x, sum_yy, sum_xy, sum_xx;
    /* Sums over runs of neighbouring units, which merge in pairs when the array is full. */
    double batch_y[SS_RUNNING_BATCHES], batch_x[SS_RUNNING_BATCHES];
    unsigned batch_shift; /* a batch holds 2 to this power units */
};

/* For CPI, `y` is a unit's cycles and `x` its instructions. */
void ss_running_add(struct ss_running *running, double y, double x);

/* The ratio of the sums, with `metric` and `config` NULL. The interval allows for neighbours being
 * alike. */
struct ss_estimate ss_running_estimate(const struct ss_running *running, double confidence);

/* Whether there are enough units, and the interval is within `error`. Cheap enough for every unit.
 * The caller adds its own minimum length. */
bool ss_running_is_done(const struct ss_running *running, double error, double confidence);

struct ss_drift {
    bool drifts; /* the change is both beyond chance and large enough to matter */
    double early_ratio, late_ratio; /* before and after the likeliest point of change */
    double p_value;
};

/* Tests whether the ratio stayed the same through the pass. `error` is the error asked for. */
struct ss_drift ss_running_drift(const struct ss_running *running, double error);

#endif
