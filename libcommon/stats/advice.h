/* What to decide before a run: how many units, and of what size. Both explain themselves in a note
 * on standard error. */
#ifndef SS_STATS_ADVICE_H
#define SS_STATS_ADVICE_H

#include "stats/design.h"
#include "stats/stop.h"

struct ss_pilot {
    const struct ss_measurements *set;
    const struct ss_plan *plan; /* NULL if the units are a simple random sample */
};

/* How many units a plan of that design needs to reach the target's error. */
SS_MUST_USE enum ss_status ss_sample_size(const struct ss_pilot *pilot,
                                          const struct ss_description *description,
                                          enum ss_design_kind design,
                                          const struct ss_target *target, uint64_t *n_units,
                                          struct ss_error *err);

/* Writes a table that compares units of 1, 2, 4... times the present size. It goes by the CPI of
 * `pilot`, which needs runs of neighbouring units, or if that is NULL by the description's BBVs.
 * `overhead_insns` is what a unit costs beyond its own instructions. */
SS_MUST_USE enum ss_status ss_advise_unit_size(const struct ss_measurements *pilot,
                                               const struct ss_description *description,
                                               uint64_t overhead_insns, const char *path, bool json,
                                               struct ss_error *err);

#endif
