/* Every unit's predictors are known, so a sample can tell how it is untypical: its weighted
 * predictors should add up to 0. A ridge regression of a counter on the predictors turns that gap
 * into a correction. The correction is linear in the counter, so it comes down to new weights, the
 * same for every counter and config. */
#include "stats/regression.h"

#include <math.h>

/* How far a typical unit lies from its prediction, as a share of the mean. */
static const double NOISE = 0.07;

/* The constant term's predictor: so large that the ridge leaves it free. */
static const double CONSTANT = 1000;

struct fitted {
    double weight;    /* in the estimate, corrected */
    double pull;      /* on the fit */
    double leverage;  /* how much of its own fitted value it decides */
    double unsampled; /* the share of its stratum */
};

struct ss_regression {
    size_t count, width;
    struct fitted *units;
    double *basis; /* a row for each unit: its predictors, in a basis where the fit is a sum */
};

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static void load(struct ss_regression *fit, const struct ss_sample *sample, double *gap)
{
    const struct ss_plan *plan = sample->plan;
    size_t n_predictors = plan->predictor_names.count;
    double mean_pull = 0;
    for (size_t i = 0; i < fit->count; i++) {
        const struct ss_plan_unit *unit = &plan->units[sample->rows[i]];
        double weight = sample->weights[i], *row = fit->basis + i * fit->width;
        fit->units[i] = (struct fitted){.weight = weight,
                                        .pull = weight / unit->roughness,
                                        .unsampled = 1 - 1 / (double)unit->stratum_units};
        mean_pull += weight * fit->units[i].pull;
        row[0] = CONSTANT;
        for (size_t d = 0; d < n_predictors; d++) {
            row[d + 1] = plan->predictors[sample->rows[i] * n_predictors + d] / NOISE;
            gap[d + 1] += weight * row[d + 1];
        }
    }
    for (size_t i = 0; i < fit->count; i++)
        fit->units[i].pull /= mean_pull;
}

/* The Cholesky factor of the normal equations, in the lower triangle. */
static double *factorise(const struct ss_regression *fit)
{
    size_t width = fit->width;
    double *factor = SS_NEW(double, width *width);
    for (size_t i = 0; i < fit->count; i++) {
        const double *row = fit->basis + i * width;
        for (size_t a = 0; a < width; a++)
            for (size_t b = 0; b <= a; b++)
                factor[a * width + b] += fit->units[i].pull * row[a] * row[b];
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
    change_basis(factor, width, gap);
    for (size_t i = 0; i < count; i++) {
        struct fitted *unit = &fit->units[i];
        double *row = fit->basis + i * width;
        change_basis(factor, width, row);
        unit->leverage = unit->pull * dot(row, row, width);
        unit->weight -= unit->pull * dot(row, gap, width);
    }
    free(factor);
    return fit;
}

struct ss_ratio ss_regression_ratio(const struct ss_regression *fit, const double *y,
                                    const double *x)
{
    double total_y = 0, total_x = 0, variance = 0, slopes[1 + SS_MAX_PREDICTORS] = {0};
    for (size_t i = 0; i < fit->count; i++) {
        total_y += fit->units[i].weight * y[i];
        total_x += fit->units[i].weight * x[i];
    }
    double value = total_y / total_x;
    for (size_t i = 0; i < fit->count; i++)
        for (size_t d = 0; d < fit->width; d++)
            slopes[d] +=
                fit->units[i].pull * (y[i] - value * x[i]) * fit->basis[i * fit->width + d];
    for (size_t i = 0; i < fit->count; i++) {
        const struct fitted *unit = &fit->units[i];
        double residual =
            y[i] - value * x[i] - dot(slopes, fit->basis + i * fit->width, fit->width);
        variance +=
            unit->unsampled * pow(unit->weight * residual / (1 - unit->leverage) / total_x, 2);
    }
    return (struct ss_ratio){value, sqrt(variance), (double)fit->count - 1, 0};
}

void ss_regression_free(struct ss_regression *fit)
{
    if (!fit)
        return;
    free(fit->units);
    free(fit->basis);
    free(fit);
}
