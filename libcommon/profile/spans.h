/* Profiles a workload in consecutive spans, one to a core. */
#ifndef SS_PROFILE_SPANS_H
#define SS_PROFILE_SPANS_H

#include "profile/profile_files.h"
#include "profile/tally.h"

struct ss_spans_job {
    struct ss_tally_options tally;
    unsigned n_spans;        /* more than 1 only if the stream knows its length */
    struct ss_stream *first; /* not yet read; it stays the caller's */
    ss_stream_opener *open;  /* for the other spans */
    void *context;
    uint64_t max_insns; /* reading stops once it is past this */
};

/* How many spans it pays to have on `jobs` cores. */
unsigned ss_spans_for(const struct ss_stream *stream, const struct ss_tally_options *tally,
                      unsigned jobs);

/* Adds every unit to `files`. Later spans wait their turn in unnamed files in $TMPDIR. */
SS_MUST_USE enum ss_status ss_spans_profile(const struct ss_spans_job *job,
                                            struct ss_profile_files *files, struct ss_error *err);

#endif
