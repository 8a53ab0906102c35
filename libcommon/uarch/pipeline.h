/* The timing of an out-of-order core, found in one pass: each instruction's cycles of fetch,
 * dispatch, issue and commit follow from those of the instructions before it. */
#ifndef SS_UARCH_PIPELINE_H
#define SS_UARCH_PIPELINE_H

#include "uarch/hierarchy.h"
#include "uarch/predictor.h"

struct ss_pipeline;

/* `config` and `hierarchy` must outlive it. */
struct ss_pipeline *ss_pipeline_new(const struct ss_config *config, struct ss_hierarchy *hierarchy);

/* Takes NULL. */
void ss_pipeline_free(struct ss_pipeline *pipeline);

/* Runs one block, and returns what follows the addresses that it used. */
const uint64_t *ss_pipeline_run(struct ss_pipeline *pipeline, const struct ss_op *ops, size_t n_ops,
                                const struct ss_touch *touches, const uint64_t *addresses);

/* Holds fetch up as the last instruction, a branch, deserves. */
void ss_pipeline_steer(struct ss_pipeline *pipeline, bool taken, enum ss_prediction prediction);

/* The cycle in which the last instruction committed; 0 before the first. */
uint64_t ss_pipeline_cycle(const struct ss_pipeline *pipeline);

#endif
