/* The record and the branch history as members of a checkpoint. */
#ifndef SS_CHECKPOINT_PACKING_H
#define SS_CHECKPOINT_PACKING_H

#include "warm/branch_history.h"
#include "warm/mtr_stamps.h"

void ss_mtr_pack(const struct ss_mtr_snapshot *snapshot, struct ss_buffer *packed);

/* Fills a snapshot that is empty but for its limits, with the newest `max_lines` data lines at
 * most. Clear it either way. */
SS_MUST_USE enum ss_status ss_mtr_unpack(const struct ss_buffer *packed, uint64_t max_lines,
                                         struct ss_mtr_snapshot *snapshot, struct ss_error *err);

void ss_branches_pack(const struct ss_past_branches *past, struct ss_buffer *runs,
                      struct ss_buffer *times);

/* Fills an empty `past`. Clear it either way. */
SS_MUST_USE enum ss_status ss_branches_unpack(const struct ss_buffer *runs,
                                              const struct ss_buffer *times,
                                              struct ss_past_branches *past, struct ss_error *err);

#endif
