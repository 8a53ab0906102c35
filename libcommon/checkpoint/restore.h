/* Measuring a checkpoint's unit with the core model. */
#ifndef SS_CHECKPOINT_RESTORE_H
#define SS_CHECKPOINT_RESTORE_H

#include "checkpoint/checkpoint.h"
#include "uarch/machine.h"

/* A new machine in the state it would have at the unit's first instruction. Fails if the config is
 * past the checkpoint's limits, saying how to take larger checkpoints. */
SS_MUST_USE enum ss_status ss_checkpoint_restore(const struct ss_checkpoint *checkpoint,
                                                 const struct ss_config *config,
                                                 struct ss_machine **machine, struct ss_error *err);

/* Restores, and simulates the unit in detail. */
SS_MUST_USE enum ss_status ss_checkpoint_measure(const struct ss_checkpoint *checkpoint,
                                                 const struct ss_config *config,
                                                 struct ss_counters *counters,
                                                 struct ss_error *err);

/* The same for a file or a folder and several configs, adding rows to a table of
 * ss_counters_columns. */
SS_MUST_USE enum ss_status ss_checkpoints_simulate(const char *path,
                                                   const struct ss_config *configs,
                                                   size_t n_configs, struct ss_table *table,
                                                   struct ss_error *err);

#endif
