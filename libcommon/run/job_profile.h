/* A job's profile, and the unit size that suits its workload. */
#ifndef SS_RUN_JOB_PROFILE_H
#define SS_RUN_JOB_PROFILE_H

#include "run/job.h"

/* Below this length, simulating it all takes about as long as restoring a sample's checkpoints. */
enum { SS_SHORTEST_SAMPLED_INSNS = 20000000 };

uint64_t ss_job_population(const struct ss_job *job, uint64_t unit_insns);

/* From the workload's length alone. */
uint64_t ss_unit_size_for(uint64_t length_insns);

/* `given` unless it is 0; else that of the workload's latest profile; else as above. */
uint64_t ss_job_unit_size(struct ss_job *job, uint64_t given);

/* All zeros is none. */
struct ss_stored_profile {
    int64_t id;
    char *bbv_path, *features_path, *blocks_path;
};

/* Clear `profile` either way. */
SS_MUST_USE enum ss_status ss_job_profile(struct ss_job *job, uint64_t unit_insns,
                                          struct ss_stored_profile *profile, struct ss_error *err);

void ss_stored_profile_clear(struct ss_stored_profile *profile);

#endif
