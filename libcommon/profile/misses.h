/* The features that depend on what ran before: misses of small caches and predictors. */
#ifndef SS_PROFILE_MISSES_H
#define SS_PROFILE_MISSES_H

#include "profile/unit_profile.h"

struct ss_misses;

/* With everything cold. It takes the batches of one stream. */
struct ss_misses *ss_misses_new(void);

/* Adds the batch's counts to `features`. Returns the lines that missed every cache, which last
 * until the next call. */
const uint64_t *ss_misses_add(struct ss_misses *misses, const struct ss_batch *batch,
                              uint64_t features[SS_FEATURE_COUNT], size_t *n_lines);

/* Takes NULL. */
void ss_misses_free(struct ss_misses *misses);

#endif
