/* A made-up workload whose every unit is measured, under the configs "old" and "new". */
#ifndef TESTS_POPULATION_H
#define TESTS_POPULATION_H

#include "stats/design.h"
#include "stats/measurements.h"

struct population {
    struct ss_description description;
    struct ss_measurements set;
};

/* It has phases, a few very slow units, a shorter last one, and costs that its features miss. */
struct population make_population(size_t n_units, uint64_t seed);
void clear_population(struct population *population);

struct ss_plan draw_plan(const struct population *population, enum ss_design_kind kind,
                         size_t n_units, uint64_t seed);

#endif
