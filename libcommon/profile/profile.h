/* Profiles a source: for every unit its basic-block vector and its features. */
#ifndef SS_PROFILE_PROFILE_H
#define SS_PROFILE_PROFILE_H

#include "source/source.h"

/* Each path may be NULL, or "-"; a name that ends in .gz, .xz, .bz2 or .zst is packed. */
struct ss_profile_options {
    uint64_t unit_insns;
    const char *bbv_path;      /* SimPoint's text */
    const char *features_path; /* unit instructions mem l1i ... */
    const char *blocks_path;   /* block address instructions function object */
    /* Each thread gets units and files of its own: thread 2's F.bb is F.t2.bb. */
    bool per_thread;
};

struct ss_profile_summary {
    uint64_t length_insns, n_units, n_blocks, n_threads;
};

/* Opens the source itself, and sets what is `wanted` of it. The files are the same at any number of
 * `jobs`. After a failure none is written. */
SS_MUST_USE enum ss_status ss_profile(const struct ss_source *source,
                                      const struct ss_profile_options *options,
                                      struct ss_profile_summary *summary, struct ss_error *err);

#endif
