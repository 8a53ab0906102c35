/* The mean over a suite of workloads, from tables of their estimates. */
#ifndef SS_STATS_SUITE_H
#define SS_STATS_SUITE_H

#include "stats/estimate.h"

/* Adds the geometric mean of each config's speedup, CPI and IPC. `paths` ends in NULL. A file holds
 * one workload, unless it has a column `workload`. Its intervals must be at `confidence`. Clear
 * `means` either way. */
SS_MUST_USE enum ss_status ss_suite_means(char *const *paths, double confidence,
                                          struct ss_estimates *means, struct ss_error *err);

#endif
