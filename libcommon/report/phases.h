/* A workload's phases: a few clusters of units that run the same code. They are for the eye, and
 * no estimate rests on them; a plan's strata are far finer. */
#ifndef SS_REPORT_PHASES_H
#define SS_REPORT_PHASES_H

#include "stats/measurements.h"

enum { SS_MAX_PHASES = 7, SS_TOP_FUNCTIONS = 4, SS_PHASE_BINS = 240 };

struct ss_phase_files {
    char *bbv_path;    /* NULL if there is no profile */
    char *blocks_path; /* may be NULL */
    uint64_t unit_insns, length_insns;
};

struct ss_phase {
    double share; /* of the workload's instructions */
    struct {
        char *name;
        double share; /* of the phase's */
    } functions[SS_TOP_FUNCTIONS];
    size_t n_functions;
    size_t mark; /* the one of them that it runs most beyond what the workload does */
    float in_bin[SS_PHASE_BINS]; /* its share of each bin */
};

/* All zeros is none. */
struct ss_phases {
    struct ss_phase *items; /* from early to late */
    size_t count, n_bins;
    uint64_t bin_starts[SS_PHASE_BINS + 1]; /* in instructions; the last is the workload's end */
    bool exact;            /* every unit was looked at, and not only some from each bin */
    struct ss_map of_unit; /* for each measured unit, an index of `items` */
};

/* `measured` has units of `measured_unit_insns`, which need not be the profile's. Threads may call
 * this at once. Clear `phases` either way. */
SS_MUST_USE enum ss_status ss_phases_find(const struct ss_phase_files *files,
                                          const struct ss_measurements *measured,
                                          uint64_t measured_unit_insns, struct ss_phases *phases,
                                          struct ss_error *err);

void ss_phases_clear(struct ss_phases *phases);

#endif
