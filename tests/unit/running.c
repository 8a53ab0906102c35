/* The single pass, on series whose mean CPI is known to be 1. */
#include "stats/running.h"

#include "base/random.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <setjmp.h>

#include <cmocka.h>

enum { TRIALS = 600 };

/* Log-normal CPI with a mean of 1, whose logarithm has that correlation between neighbours. */
static double next_cpi(gsl_rng *rng, double correlation, double *level)
{
    *level =
        correlation * *level + gsl_ran_gaussian_ziggurat(rng, sqrt(1 - correlation * correlation));
    return exp(0.4 * *level - 0.08);
}

static void intervals_hold_with_stopping_even_if_neighbours_are_alike(void **state)
{
    (void)state;
    static const double correlations[] = {0, 0.5, 0.9};
    gsl_rng *rng = ss_random_new(1);
    for (size_t c = 0; c < SS_LENGTH(correlations); c++) {
        int held = 0;
        for (int trial = 0; trial < TRIALS; trial++) {
            struct ss_running running = {0};
            double level = gsl_ran_ugaussian(rng);
            while (!ss_running_is_done(&running, 0.05, 0.95))
                ss_running_add(&running, 1000 * next_cpi(rng, correlations[c], &level), 1000);
            struct ss_estimate row = ss_running_estimate(&running, 0.95);
            assert_true(row.rel_error <= 0.05);
            held += row.low <= 1 && 1 <= row.high;
        }
        assert_in_range(held, 0.93 * TRIALS, 0.99 * TRIALS);
    }
    gsl_rng_free(rng);
}

/* Of 2,000 units whose CPI is multiplied by `step` halfway. */
static struct ss_drift drift_of(gsl_rng *rng, double step)
{
    struct ss_running running = {0};
    double level = 0;
    for (int unit = 0; unit < 2000; unit++)
        ss_running_add(&running, next_cpi(rng, 0.5, &level) * (unit < 1000 ? 1 : step), 1);
    return ss_running_drift(&running, 0.03);
}

static void a_change_of_phase_is_drift_and_noise_is_not(void **state)
{
    (void)state;
    gsl_rng *rng = ss_random_new(2);
    int false_alarms = 0, caught = 0;
    for (int trial = 0; trial < 200; trial++) {
        false_alarms += drift_of(rng, 1).drifts;
        caught += drift_of(rng, 1.3).drifts;
    }
    assert_in_range(false_alarms, 0, 5);
    assert_in_range(caught, 195, 200);
    struct ss_drift drift = drift_of(rng, 2);
    assert_float_equal(drift.early_ratio, 1, 0.1);
    assert_float_equal(drift.late_ratio, 2, 0.2);
    gsl_rng_free(rng);
}

static void a_change_below_the_error_is_no_drift(void **state)
{
    (void)state;
    struct ss_running running = {0};
    for (int unit = 0; unit < 1024; unit++)
        ss_running_add(&running, unit < 512 ? 100 : 101, 100);
    assert_false(ss_running_drift(&running, 0.03).drifts);
    assert_true(ss_running_drift(&running, 0.005).drifts);
    assert_float_equal(ss_running_estimate(&running, 0.95).estimate, 1.005, 1e-6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(intervals_hold_with_stopping_even_if_neighbours_are_alike),
        cmocka_unit_test(a_change_of_phase_is_drift_and_noise_is_not),
        cmocka_unit_test(a_change_below_the_error_is_no_drift),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
