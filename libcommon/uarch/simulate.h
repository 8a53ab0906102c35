/* Unbroken simulation of a whole stream. */
#ifndef SS_UARCH_SIMULATE_H
#define SS_UARCH_SIMULATE_H

#include "uarch/machine.h"

/* Simulates every instruction under each config, in one pass, and adds a row for each unit and
 * config to a table of ss_counters_columns. The last unit may be short. A `unit_insns` of 0 makes
 * the whole stream unit 0. */
SS_MUST_USE enum ss_status ss_simulate(struct ss_stream *stream, const struct ss_config *configs,
                                       size_t n_configs, uint64_t unit_insns,
                                       struct ss_table *table, struct ss_error *err);

enum ss_pace { SS_PACE_FUNCTIONAL, SS_PACE_DETAILED, SS_PACE_PREDICTORS };

/* Feeds machines that follow `stream` until it is at `position`. SS_END if it ends before. */
SS_MUST_USE enum ss_status ss_simulate_to(struct ss_stream *stream, uint64_t position,
                                          enum ss_pace pace, struct ss_machine *const *machines,
                                          size_t n_machines, struct ss_error *err);

#endif
