/* How long each unit's warm-up is and what it leaves cold, from one pass that simulates nothing. */
#ifndef SS_WARM_CHOOSE_H
#define SS_WARM_CHOOSE_H

#include "base/table.h"
#include "warm/method.h"

struct ss_warm_choice {
    uint64_t warmup_insns; /* the detailed warm-up included */
    uint64_t cold_accesses[SS_LEVEL_COUNT];
};

/* The warm-up of a method that does not adapt, for a unit that starts at `position`; and the least
 * for one that does. */
uint64_t ss_warm_least_insns(const struct ss_warm_method *method, uint64_t position);

#define SS_WARM_CURVE_COLUMNS "unit config level instructions cold_accesses cold_blocks"

/* Fills `choices[u * n_configs + c]` for every unit and config, from a stream at its start. Under
 * sma, it warns of units whose caches stay cold, and adds each warm-up's spans to `curve` unless
 * that is NULL. Fails if a unit lies past the workload's end. */
SS_MUST_USE enum ss_status ss_warm_choose(const struct ss_warm_job *job, struct ss_stream *stream,
                                          struct ss_warm_choice *choices, struct ss_table *curve,
                                          struct ss_error *err);

#endif
