/* From a plan and its measurements to estimates with intervals. */
#ifndef SS_STATS_ESTIMATE_H
#define SS_STATS_ESTIMATE_H

#include "stats/measurements.h"
#include "stats/plan.h"

enum ss_estimate_note {
    SS_NOTE_CENSUS = 1 << 0,        /* every unit was measured */
    SS_NOTE_NO_INTERVAL = 1 << 1,   /* low, high and rel_error are NAN */
    SS_NOTE_INCOMPLETE = 1 << 2,    /* planned units are missing, so it may be biased */
    SS_NOTE_NO_DIFFERENCE = 1 << 3, /* a speedup whose interval includes 1 */
    SS_NOTE_SKEWED = 1 << 4,        /* too few units for the interval to be trusted */
    SS_NOTE_COLD = 1 << 5,          /* cold accesses could matter beside the interval */
    SS_NOTE_UNSEEN = 1 << 6         /* a counter that is 0 in every measured unit */
};

struct ss_estimate {
    char *metric; /* cpi, ipc, speedup, or a counter's name (per thousand instructions) */
    char *config;
    double estimate, low, high;
    double rel_error; /* the half-width over the estimate */
    uint64_t units;
    unsigned notes;        /* enum ss_estimate_note */
    double standard_error; /* NAN without an interval */
    double freedom;        /* degrees of freedom of the standard error */
};

/* Rows go cpi, ipc, speedup, then counters; each for every config. All zeros is empty. */
struct ss_estimates {
    struct ss_estimate *rows;
    size_t count, room;
    struct ss_strings warnings; /* for the caller to pass to ss_warn */
};

/* All zeros gives the defaults. */
struct ss_estimate_options {
    const char *base;    /* the first config by default */
    double confidence;   /* 0.95 by default */
    double error;        /* the error asked for, if any: cold accesses are weighed against it */
    size_t n_units;      /* use this prefix of the plan; by default the rounds that were begun */
    const char *metrics; /* only these, separated by commas; all by default */
};

/* Adds to `estimates`; clear it either way. Fails if the plan and the measurements do not belong
 * together, no planned unit is measured, or a metric is unknown. */
SS_MUST_USE enum ss_status ss_estimate(const struct ss_plan *plan,
                                       const struct ss_measurements *set,
                                       const struct ss_estimate_options *options,
                                       struct ss_estimates *estimates, struct ss_error *err);

/* The same for units drawn at random from `population`, with no plan. */
SS_MUST_USE enum ss_status ss_estimate_random(uint64_t population,
                                              const struct ss_measurements *set,
                                              const struct ss_estimate_options *options,
                                              struct ss_estimates *estimates, struct ss_error *err);

/* 0.95 for 0. */
static inline double ss_confidence_or_default(double confidence)
{
    return confidence > 0 ? confidence : 0.95;
}

/* Works out `low`, `high` and `rel_error` from the row's standard error. */
void ss_estimate_set_interval(struct ss_estimate *row, double confidence);

/* Adds `row` with copies of the names. */
void ss_estimates_add(struct ss_estimates *estimates, const char *metric, const char *config,
                      struct ss_estimate row);

/* NULL if absent. */
const struct ss_estimate *ss_estimates_find(const struct ss_estimates *estimates,
                                            const char *metric, const char *config);

/* Drops every row but those of `metrics`, which are separated by commas. Fails, dropping none, as
 * ss_choose_metrics does. */
SS_MUST_USE enum ss_status ss_estimates_keep(struct ss_estimates *estimates, const char *metrics,
                                             struct ss_error *err);

/* The notes in words, such as "incomplete, no clear difference"; "" for none. */
struct ss_note_text {
    char text[128];
};
struct ss_note_text ss_estimate_note_text(unsigned notes);

#define SS_ESTIMATE_COLUMNS "metric config estimate low high rel_error units note"

/* Adds the cells of SS_ESTIMATE_COLUMNS to a table. */
void ss_estimate_cells(const struct ss_estimate *row, struct ss_table *table);

/* `path` as for ss_table_open. It leaves the warnings to the caller. */
SS_MUST_USE enum ss_status ss_estimates_write(const struct ss_estimates *estimates,
                                              const char *path, bool json, struct ss_error *err);

void ss_estimates_clear(struct ss_estimates *estimates);

/* The geometric mean of one or more workloads' estimates, sampled independently, with `metric` and
 * `config` NULL. It reads `estimate`, `units`, `notes`, and `standard_error` with `freedom`; where
 * `freedom` is 0 it goes by `rel_error`, taken to be at `confidence`. */
struct ss_estimate ss_geometric_mean(const struct ss_estimate *rows, size_t count,
                                     double confidence);

#endif
