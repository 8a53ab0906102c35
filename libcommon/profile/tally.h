/* Turns a run of instructions into the profiles of its units.
 *
 * Misses depend on all that ran before, so a core that starts in the middle could not match one
 * that began at the start. Therefore, at the start of each epoch, the caches and predictors are
 * replaced by ones that have seen only a fixed warm-up, and any core can rebuild those. */
#ifndef SS_PROFILE_TALLY_H
#define SS_PROFILE_TALLY_H

#include "profile/unit_profile.h"

struct ss_tally_options {
    uint64_t unit_insns;
    bool features;
    uint64_t epoch_insns; /* a whole number of units */
};

/* With the epoch that bbvprof(1) states. */
struct ss_tally_options ss_tally_options_for(uint64_t unit_insns, bool features);

/* Where to begin reading for the unit that starts at `position`. */
uint64_t ss_tally_lead_in(const struct ss_tally_options *options, uint64_t position);

struct ss_tally;

/* Its first unit starts at `position`, and its first batch at that position's lead-in. */
struct ss_tally *ss_tally_new(const struct ss_tally_options *options, uint64_t position);

/* The most instructions that the next batch may hold. */
uint64_t ss_tally_room(const struct ss_tally *tally);

/* Returns the unit that the batch completes, or NULL. It lasts until the next call. */
const struct ss_unit_profile *ss_tally_add(struct ss_tally *tally, const struct ss_batch *batch);

/* The last, shorter unit, or NULL if there is none. */
const struct ss_unit_profile *ss_tally_finish(struct ss_tally *tally, const struct ss_code *code);

/* Takes NULL. */
void ss_tally_free(struct ss_tally *tally);

#endif
