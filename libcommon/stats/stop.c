#include "stats/stop.h"

#include "stats/design.h"
#include "stats/sample.h"

#include <math.h>
#include <stdio.h>

/* A sample that features did not guide must be large enough to meet the rare slow units. */
enum { MIN_BLIND_UNITS = 200 };

/* A counter that is still 0 after this many units is rarer than 1 unit in 100. */
enum { UNSEEN_UNITS = 300 };

/* The widest of the target's intervals over a prefix of the plan. */
struct worst {
    double error; /* NAN if one of them has no interval */
    bool skewed, census;
    char name[160];
};

static void consider(struct worst *worst, const struct ss_estimate *row)
{
    worst->skewed |= (row->notes & SS_NOTE_SKEWED) != 0;
    worst->census &= (row->notes & SS_NOTE_CENSUS) != 0;
    if (row->notes & SS_NOTE_UNSEEN && row->units >= UNSEEN_UNITS)
        return;
    if (isnan(worst->error) || row->rel_error < worst->error)
        return;
    worst->error = row->rel_error;
    snprintf(worst->name, sizeof worst->name, "%.60s of %.80s", row->metric, row->config);
}

static enum ss_status find_worst(const struct ss_plan *plan, size_t n_units,
                                 const struct ss_measurements *set, const struct ss_target *target,
                                 struct worst *worst, struct ss_error *err)
{
    struct ss_estimate_options options = {.base = target->base,
                                          .confidence = target->confidence,
                                          .n_units = n_units,
                                          .metrics = ss_target_metrics(target)};
    struct ss_estimates estimates = {0};
    enum ss_status status = ss_estimate(plan, set, &options, &estimates, err);
    *worst = (struct worst){
        .error = estimates.count ? 0 : NAN, .census = estimates.count > 0, .name = "the target"};
    for (size_t i = 0; i < estimates.count; i++)
        consider(worst, &estimates.rows[i]);
    ss_estimates_clear(&estimates);
    return status;
}

/* The error at `n_units`, up to a constant. Past the plan's end it falls as a random sample's. */
static double expected_error(const struct ss_plan *plan, size_t n_units)
{
    double n = (double)n_units, population = (double)plan->population;
    if (!plan->nested)
        return sqrt(fmax(0, 1 / n - (population > 0 ? 1 / population : 0)));
    size_t known = SS_MIN(n_units, plan->count);
    double spread = plan->units[known - 1].spread;
    return n >= population ? 0 : spread * sqrt((double)known / n);
}

uint64_t ss_units_to_shrink(const struct ss_plan *plan, size_t n_units, double shrink)
{
    double goal = expected_error(plan, n_units) * shrink;
    uint64_t low = 1, high = plan->population ? plan->population : SS_MAX_POPULATION;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        if (expected_error(plan, middle) <= goal)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* The end of the round that holds the plan's first `n_units`, or of the last within the budget. */
static size_t round_up(const struct ss_plan *plan, uint64_t n_units, const struct ss_target *target)
{
    uint64_t budget = ss_within_budget(target, UINT64_MAX);
    size_t end = SS_MIN(ss_plan_next_round(plan, 0), budget);
    while (end < n_units && end < plan->count && ss_plan_next_round(plan, end) <= budget)
        end = ss_plan_next_round(plan, end);
    return end;
}

static size_t previous_round(const struct ss_plan *plan, size_t n_units)
{
    size_t end = n_units - 1;
    while (end && plan->units[end - 1].round == plan->units[n_units - 1].round)
        end--;
    return end;
}

static size_t minimum_units(const struct ss_plan *plan)
{
    size_t first = ss_plan_next_round(plan, 0);
    return ss_plan_knows_cost(plan) ? ss_plan_next_round(plan, first) : MIN_BLIND_UNITS;
}

/* Stopping at the first narrow interval would favour samples that are narrow by chance. So the
 * round before must have foretold it: its error, shrunk as the added units should shrink it. */
static enum ss_status guarded_error(const struct ss_plan *plan, size_t n_units,
                                    const struct ss_measurements *set,
                                    const struct ss_target *target, double *error,
                                    struct ss_error *err)
{
    size_t earlier = previous_round(plan, n_units);
    struct worst before;
    if (!earlier || !(expected_error(plan, earlier) > 0))
        return SS_OK;
    SS_TRY(find_worst(plan, earlier, set, target, &before, err));
    *error =
        fmax(*error, before.error * expected_error(plan, n_units) / expected_error(plan, earlier));
    return SS_OK;
}

static void describe(struct ss_decision *decision, const struct worst *worst, size_t done_units,
                     const struct ss_target *target)
{
    static const char *const states[] = {[SS_GO_ON] = "going on",
                                         [SS_TARGET_MET] = "the target is met",
                                         [SS_BUDGET_SPENT] = "the budget ran out",
                                         [SS_PLAN_ENDED] = "the plan ended"};
    struct ss_buffer text = {0};
    ss_buffer_printf(&text, "%s after %zu unit%s: ", states[decision->verdict], done_units,
                     done_units == 1 ? "" : "s");
    if (worst->census)
        ss_buffer_printf(&text, "every unit is measured");
    else if (isnan(worst->error))
        ss_buffer_printf(&text, "%s has no interval", worst->name);
    else
        ss_buffer_printf(&text, "the error reached is %.3g%% (%s)", 100 * worst->error,
                         worst->name);
    if (target->error > 0 && decision->verdict != SS_TARGET_MET && !isnan(worst->error))
        ss_buffer_printf(&text, "; %s %.3g%% would take about %llu units",
                         worst->error <= target->error ? "to be sure of" : "the target of",
                         100 * target->error, (unsigned long long)decision->forecast_units);
    snprintf(decision->text, sizeof decision->text, "%s", ss_buffer_text(&text));
    ss_buffer_clear(&text);
}

/* Sets the forecast, which is `done_units` if the target is met. */
static enum ss_status forecast(const struct ss_plan *plan, size_t done_units,
                               const struct ss_measurements *set, const struct ss_target *target,
                               const struct worst *worst, uint64_t *n_units, struct ss_error *err)
{
    double error = worst->error;
    if (isnan(error)) {
        *n_units = 2 * done_units;
        return SS_OK;
    }
    if (error <= target->error)
        SS_TRY(guarded_error(plan, done_units, set, target, &error, err));
    *n_units =
        error <= target->error
            ? done_units
            : SS_MAX(ss_units_to_shrink(plan, done_units, target->error / error), done_units + 1);
    /* A plan of one round gives no choice of when to stop, so the choice cannot mislead. */
    if (ss_plan_next_round(plan, 0) < plan->count)
        *n_units = SS_MAX(*n_units, minimum_units(plan));
    if (worst->skewed && done_units < plan->count)
        *n_units = SS_MAX(*n_units, done_units + 1);
    return SS_OK;
}

enum ss_status ss_decide(const struct ss_plan *plan, size_t done_units,
                         const struct ss_measurements *set, const struct ss_target *target,
                         struct ss_decision *decision, struct ss_error *err)
{
    *decision = (struct ss_decision){.verdict = SS_GO_ON, .error = NAN};
    done_units = SS_MIN(done_units, plan->count);
    bool has_target = target->error > 0;
    if (!done_units) {
        decision->forecast_units = ss_forecast_units(plan, target);
        decision->next_units = round_up(plan, has_target ? target->min_units : plan->count, target);
        snprintf(decision->text, sizeof decision->text, "starting with %zu units",
                 decision->next_units);
        return SS_OK;
    }

    struct worst worst;
    SS_TRY(find_worst(plan, done_units, set, target, &worst, err));
    decision->error = worst.error;
    decision->forecast_units = worst.census ? done_units : plan->count;
    if (has_target && !worst.census)
        SS_TRY(forecast(plan, done_units, set, target, &worst, &decision->forecast_units, err));

    /* An early forecast is rough, so go at most twice as far before looking again. */
    uint64_t wanted = has_target ? SS_MIN(decision->forecast_units, 2 * done_units) : plan->count;
    bool met = worst.census || (has_target && decision->forecast_units <= done_units);
    decision->next_units =
        SS_MAX(round_up(plan, SS_MAX(wanted, target->min_units), target), done_units);
    if (decision->next_units == done_units)
        decision->verdict = met                        ? SS_TARGET_MET
                            : done_units < plan->count ? SS_BUDGET_SPENT
                                                       : SS_PLAN_ENDED;
    describe(decision, &worst, done_units, target);
    return SS_OK;
}

size_t ss_forecast_units(const struct ss_plan *plan, const struct ss_target *target)
{
    if (!(target->error > 0) || !plan->count)
        return round_up(plan, plan->count, target);
    /* Without a profile, take units to vary by half their mean. */
    double spread = expected_error(plan, 1) * (plan->nested ? 1 : 0.5);
    double reach = ss_interval_reach(ss_confidence_or_default(target->confidence), 20);
    uint64_t n_units =
        spread > 0 ? ss_units_to_shrink(plan, 1, target->error / (reach * spread)) : 1;
    return round_up(plan, SS_MAX(n_units + n_units / 4, minimum_units(plan)), target);
}
