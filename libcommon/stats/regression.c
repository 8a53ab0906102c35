#include "stats/regression.h"

#include <math.h>

struct ss_regression {
    size_t count;
    double *weights, *unsampled;
};

struct ss_regression *ss_regression_new(const struct ss_sample *sample)
{
    struct ss_regression *fit = SS_NEW(struct ss_regression, 1);
    fit->count = sample->count;
    fit->weights = SS_NEW(double, fit->count);
    fit->unsampled = SS_NEW(double, fit->count);
    for (size_t i = 0; i < fit->count; i++) {
        fit->weights[i] = sample->weights[i];
        fit->unsampled[i] = 1 - 1 / (double)sample->plan->units[sample->rows[i]].stratum_units;
    }
    return fit;
}

struct ss_ratio ss_regression_ratio(const struct ss_regression *fit, const double *y,
                                    const double *x)
{
    double total_y = 0, total_x = 0, variance = 0;
    for (size_t i = 0; i < fit->count; i++) {
        total_y += fit->weights[i] * y[i];
        total_x += fit->weights[i] * x[i];
    }
    double value = total_y / total_x;
    for (size_t i = 0; i < fit->count; i++)
        variance += fit->unsampled[i] * pow(fit->weights[i] * (y[i] - value * x[i]) / total_x, 2);
    return (struct ss_ratio){value, sqrt(variance), (double)fit->count - 1, 0};
}

void ss_regression_free(struct ss_regression *fit)
{
    if (!fit)
        return;
    free(fit->weights);
    free(fit->unsampled);
    free(fit);
}
