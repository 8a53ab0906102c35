#include "population.h"

#include "base/random.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <setjmp.h>

#include <cmocka.h>

enum { UNIT_INSNS = 100000, N_PHASES = 5, N_FEATURES = 3 };

static void measure(struct population *population, uint64_t unit, const char *config, double cycles)
{
    static const char *const names[] = {"instructions", "cycles", "misses"};
    const double values[] = {population->description.insns[unit], ceil(cycles),
                             population->description.features[unit * N_FEATURES]};
    struct ss_error err;
    assert_int_equal(ss_measurements_add(&population->set, unit, config, names, values, 3, &err),
                     SS_OK);
}

struct population make_population(size_t n_units, uint64_t seed)
{
    struct population population = {.description = {.population = n_units}};
    struct ss_description *description = &population.description;
    gsl_rng *rng = ss_random_new(seed);
    double phases[N_PHASES][N_FEATURES + 1];
    for (size_t phase = 0; phase < N_PHASES; phase++)
        for (size_t f = 0; f <= N_FEATURES; f++)
            phases[phase][f] = gsl_ran_lognormal(rng, 0, f < N_FEATURES ? 1 : 0.2);
    ss_strings_split(&description->feature_names, "l3 l1d gshare", " ");
    description->features = SS_NEW(double, n_units *N_FEATURES);
    description->insns = SS_NEW(double, n_units);
    for (size_t unit = 0; unit < n_units; unit++) {
        const double *phase = phases[unit * N_PHASES / n_units];
        double *counts = description->features + unit * N_FEATURES;
        double insns = description->insns[unit] = unit + 1 < n_units ? UNIT_INSNS : UNIT_INSNS / 3;
        for (size_t f = 0; f < N_FEATURES; f++)
            counts[f] =
                round(insns * (f ? 0.01 : 0.001) * phase[f] * gsl_ran_lognormal(rng, 0, 0.4));
        counts[0] *= gsl_rng_uniform(rng) < 0.004 ? 30 : 1;
        double core = 0.4 * insns * phase[N_FEATURES] * gsl_ran_lognormal(rng, 0, 0.08);
        double memory = 150 * pow(counts[0], 0.95) + 3 * counts[1];
        measure(&population, unit, "old", core + memory + 15 * counts[2]);
        measure(&population, unit, "new", 0.7 * core + 0.8 * memory + 17 * counts[2]);
    }
    gsl_rng_free(rng);
    return population;
}

void clear_population(struct population *population)
{
    ss_description_clear(&population->description);
    ss_measurements_clear(&population->set);
}

struct ss_plan draw_plan(const struct population *population, enum ss_design_kind kind,
                         size_t n_units, uint64_t seed)
{
    struct ss_design *design;
    struct ss_plan plan = {0};
    struct ss_error err;
    assert_int_equal(ss_design_new(&population->description, kind, n_units, &design, &err), SS_OK);
    ss_design_draw(design, seed, &plan);
    ss_design_free(design);
    return plan;
}
