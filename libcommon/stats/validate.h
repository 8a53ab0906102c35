/* Scoring a design by Monte Carlo, on a workload whose every unit is measured. */
#ifndef SS_STATS_VALIDATE_H
#define SS_STATS_VALIDATE_H

#include "stats/design.h"
#include "stats/stop.h"

struct ss_trials {
    enum ss_design_kind design;
    uint64_t n_units; /* in each plan; 0 for a first round, or for all if there is an error */
    uint64_t first_seed, n_seeds;
    struct ss_target target; /* its metrics are scored; with an error, each trial stops by rule */
};

/* Means over the trials. Errors and widths are shares of the truth. */
struct ss_score {
    const struct ss_estimate *truth;
    double coverage; /* the share of intervals that held the truth */
    double mean_error, bias, units;
    double half_width; /* over the trials that gave an interval */
    uint64_t n_intervals;
};

/* All zeros is empty. */
struct ss_scores {
    struct ss_score *rows;
    size_t count;
    struct ss_estimates truths;
};

/* A description without a population stands for the measured units. Each trial is what smarts-plan
 * and ratio-est would give with that seed. Clear `scores` either way. */
SS_MUST_USE enum ss_status ss_validate(const struct ss_description *description,
                                       const struct ss_measurements *set,
                                       const struct ss_trials *trials, struct ss_scores *scores,
                                       struct ss_error *err);

/* `path` as for ss_table_open. */
SS_MUST_USE enum ss_status ss_scores_write(const struct ss_scores *scores, const char *path,
                                           bool json, struct ss_error *err);

void ss_scores_clear(struct ss_scores *scores);

#endif
