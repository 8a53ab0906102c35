/* The second half of reading a plan. Only plan_read.c calls this. */
#ifndef SS_STATS_PLAN_SETTLE_H
#define SS_STATS_PLAN_SETTLE_H

#include "stats/plan.h"

/* Puts the rows in plan order, checks that they agree with each other, and works out the weights.
 * `lines` holds each row's line in the file, and is reordered with the rows. */
SS_MUST_USE enum ss_status ss_plan_settle(struct ss_plan *plan, uint64_t *lines, bool has_weights,
                                          struct ss_error *err);

#endif
