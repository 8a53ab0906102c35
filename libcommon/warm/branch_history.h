/* The branches that train a predictor. No summary serves every predictor (Barr), so these are real
 * runs in their real order: all the latest, and before those the last few of each branch. */
#ifndef SS_WARM_BRANCH_HISTORY_H
#define SS_WARM_BRANCH_HISTORY_H

#include "stream/stream.h"

/* All zeros is empty. */
struct ss_past_branches {
    struct ss_branch_run *runs; /* oldest first */
    uint64_t *times;            /* the count of branches before each, as ss_coarse_time rounds it */
    size_t count;
    size_t n_latest; /* the last so many have no gaps */
    uint64_t time;   /* the count of all branches */
};

struct ss_branch_limits {
    uint64_t latest; /* all of these are kept */
    /* So are the last `runs` of each branch, as far back as there are `last_runs` of those. */
    uint64_t runs, last_runs;
};

struct ss_branch_history;

/* `past` is NULL at a program's start. */
struct ss_branch_history *ss_branch_history_new(const struct ss_branch_limits *limits,
                                                const struct ss_past_branches *past);

/* Batches come from one stream, in order. Where they are cut makes no difference. */
void ss_branch_history_add(struct ss_branch_history *history, const struct ss_batch *batch);

/* Fills an empty `past`. `next_pc` is that of the next instruction, a taken branch's target. */
void ss_branch_history_snapshot(struct ss_branch_history *history, uint64_t next_pc,
                                struct ss_past_branches *past);

/* Takes NULL. */
void ss_branch_history_free(struct ss_branch_history *history);

void ss_past_branches_clear(struct ss_past_branches *past);

#endif
