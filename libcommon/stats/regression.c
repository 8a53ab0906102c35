/* Every unit's predictors are known, so a sample can tell how it is untypical: its weighted
 * predictors should add up to 0. A ridge regression of a counter on the predictors turns that gap
 * into a correction. The correction is linear in the counter, so it comes down to new weights, the
 * same for every counter and config. The error comes from how well the other units predict each. */
#include "stats/regression.h"

#include "stats/likeness.h"

#include <math.h>

/* The constant term's predictor: so large that the ridge leaves it free. */
static const double CONSTANT = 100;

/* Keeps a unit that alone decides its fitted value from dividing by 0. */
static const double LEAST_FREEDOM = 1e-9;

struct fitted {
    double drawn_weight, weight; /* in the estimate, before and after the correction */
    double pull;                 /* on the fit */
    double left_out;  /* turns its residual into what that would be in a fit without it */
    double unsampled; /* the share of its stratum that is not measured */
    double noise;     /* its squared roughness */
    struct ss_residual_share share;
};

struct ss_regression {
    size_t count, width;
    struct fitted *units;
    double *basis; /* a row for each unit: its predictors, in a basis where the fit is a sum */
};

/* Four sums, which need not wait for one another. */
static double dot(const double *a, const double *b, size_t count)
{
    double sums[4] = {0};
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (size_t k = 0; k < 4; k++)
            sums[k] += a[i + k] * b[i + k];
    for (; i < count; i++)
        sums[0] += a[i] * b[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static void add_scaled(double *restrict sum, const double *restrict row, double factor,
                       size_t count)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        sum[i] += factor * row[i];
}

/* A unit pulls by its weight, so that the fit is best where the workload spends its time. */
static void load(struct ss_regression *fit, const struct ss_sample *sample, double *gap)
{
    const struct ss_plan *plan = sample->plan;
    size_t n_predictors = plan->predictor_names.count;
    double typical_weight = dot(sample->weights, sample->weights, fit->count);
    for (size_t i = 0; i < fit->count; i++) {
        double weight = sample->weights[i], *row = fit->basis + i * fit->width;
        const struct ss_plan_unit *unit = &plan->units[sample->rows[i]];
        double noise = unit->roughness * unit->roughness;
        fit->units[i] = (struct fitted){.drawn_weight = weight,
                                        .pull = weight / typical_weight / noise,
                                        .unsampled = 1 - 1 / (double)unit->stratum_units,
                                        .noise = noise};
        row[0] = CONSTANT;
        for (size_t d = 0; d < n_predictors; d++)
            row[d + 1] = plan->predictors[sample->rows[i] * n_predictors + d];
        add_scaled(gap + 1, row + 1, weight, n_predictors);
    }
}

/* The Cholesky factor of the normal equations, in the lower triangle. */
static double *factorise(const struct ss_regression *fit)
{
    size_t width = fit->width;
    double *factor = SS_NEW(double, width *width);
    for (size_t i = 0; i < fit->count; i++) {
        const double *row = fit->basis + i * width;
        for (size_t a = 0; a < width; a++)
            add_scaled(factor + a * width, row, fit->units[i].pull * row[a], a + 1);
    }
    for (size_t a = 0; a < width; a++) {
        double *row = factor + a * width;
        for (size_t b = 0; b < a; b++)
            row[b] = (row[b] - dot(row, factor + b * width, b)) / factor[b * width + b];
        row[a] = sqrt(1 + fmax(0, row[a] - dot(row, row, a)));
    }
    return factor;
}

static void change_basis(const double *factor, size_t width, double *row)
{
    for (size_t a = 0; a < width; a++)
        row[a] = (row[a] - dot(factor + a * width, row, a)) / factor[a * width + a];
}

struct ss_regression *ss_regression_new(const struct ss_sample *sample)
{
    struct ss_regression *fit = SS_NEW(struct ss_regression, 1);
    size_t count = sample->count, width = 1 + sample->plan->predictor_names.count;
    *fit = (struct ss_regression){count, width, SS_NEW(struct fitted, count),
                                  SS_NEW(double, count *width)};
    double gap[1 + SS_MAX_PREDICTORS] = {0};
    load(fit, sample, gap);
    double *factor = factorise(fit);
    struct ss_residual_share *shares = ss_residual_shares(sample);
    change_basis(factor, width, gap);
    for (size_t i = 0; i < count; i++) {
        struct fitted *unit = &fit->units[i];
        double *row = fit->basis + i * width;
        change_basis(factor, width, row);
        double leverage = unit->pull * dot(row, row, width);
        unit->weight = unit->drawn_weight - unit->pull * dot(row, gap, width);
        unit->left_out = 1 / fmax(1 - leverage, LEAST_FREEDOM);
        unit->share = shares[i];
    }
    free(shares);
    free(factor);
    return fit;
}

/* Corrected weights can be negative, and so can the total of a rare event. It then goes without. */
static double total_of(const struct ss_regression *fit, const double *values)
{
    double corrected = 0, drawn = 0;
    for (size_t i = 0; i < fit->count; i++) {
        corrected += fit->units[i].weight * values[i];
        drawn += fit->units[i].drawn_weight * values[i];
    }
    return corrected > 0 ? corrected : drawn;
}

/* The wary error takes nothing off for likeness, and allows that what a small stratum showed may
 * lie hidden in a large one: it is at least what the pooled residuals suggest. */
static void set_errors(const struct ss_regression *fit, const double *residuals,
                       struct ss_ratio *ratio)
{
    double variance = 0, of_speedup = 0, whole = 0, noise = 0, pooled = 0, votes = 0;
    for (size_t i = 0; i < fit->count; i++) {
        const struct fitted *unit = &fit->units[i];
        double squared = residuals[i] * residuals[i];
        double exposure = unit->unsampled * unit->weight * unit->weight;
        double vote = sqrt(unit->unsampled * unit->drawn_weight);
        variance += exposure * squared * unit->share.of_cycles;
        of_speedup += exposure * squared * unit->share.of_speedup;
        whole += exposure * squared;
        noise += exposure * unit->noise;
        pooled += vote * squared / unit->noise;
        votes += vote;
    }
    ratio->standard_error = sqrt(variance);
    ratio->speedup_error = sqrt(fmax(variance, of_speedup));
    ratio->wary_error = sqrt(fmax(fmax(variance, whole), noise * pooled / votes));
}

struct ss_ratio ss_regression_ratio(const struct ss_regression *fit, const double *y,
                                    const double *x)
{
    double total_x = total_of(fit, x), slopes[1 + SS_MAX_PREDICTORS] = {0};
    struct ss_ratio ratio = {.value = total_of(fit, y) / total_x,
                             .freedom = (double)fit->count - 1};
    double *residuals = SS_NEW(double, fit->count);
    for (size_t i = 0; i < fit->count; i++) {
        residuals[i] = (y[i] - ratio.value * x[i]) / total_x;
        add_scaled(slopes, fit->basis + i * fit->width, fit->units[i].pull * residuals[i],
                   fit->width);
    }
    for (size_t i = 0; i < fit->count; i++)
        residuals[i] = fit->units[i].left_out *
                       (residuals[i] - dot(slopes, fit->basis + i * fit->width, fit->width));
    set_errors(fit, residuals, &ratio);
    free(residuals);
    return ratio;
}

void ss_regression_free(struct ss_regression *fit)
{
    if (!fit)
        return;
    free(fit->units);
    free(fit->basis);
    free(fit);
}
