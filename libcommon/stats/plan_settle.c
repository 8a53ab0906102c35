#include "stats/plan_settle.h"

#include "base/map.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

struct place {
    uint64_t rank;
    size_t row;
};

static int compare_places(const void *a, const void *b)
{
    const struct place *first = a, *second = b;
    int order = ss_compare_units(&first->rank, &second->rank);
    return order ? order : (first->row > second->row) - (first->row < second->row);
}

static void reorder(void *items, size_t size_bytes, const struct place *places, size_t count)
{
    char *ordered = ss_alloc(count, size_bytes);
    for (size_t i = 0; i < count; i++)
        memcpy(ordered + i * size_bytes, (char *)items + places[i].row * size_bytes, size_bytes);
    memcpy(items, ordered, count * size_bytes);
    free(ordered);
}

/* People sort plans by unit. */
static void restore_order(struct ss_plan *plan, uint64_t *lines)
{
    struct place *places = SS_NEW(struct place, plan->count);
    for (size_t i = 0; i < plan->count; i++)
        places[i] = (struct place){plan->nested ? plan->units[i].stratum : plan->units[i].round, i};
    qsort(places, plan->count, sizeof *places, compare_places);
    reorder(plan->units, sizeof *plan->units, places, plan->count);
    reorder(lines, sizeof *lines, places, plan->count);
    if (plan->predictor_names.count)
        reorder(plan->predictors, plan->predictor_names.count * sizeof(double), places,
                plan->count);
    free(places);
}

static bool joins(struct ss_plan *plan, size_t index)
{
    struct ss_plan_unit *unit = &plan->units[index];
    unit->stratum_units = unit->joined_units;
    if (unit->stratum != index || !unit->joined_units || unit->roughness < 1e-6)
        return false;
    if (!index)
        return !plan->population || plan->population == unit->joined_units;
    if (unit->parent >= index || unit->round < unit[-1].round ||
        unit->joined_units >= plan->units[unit->parent].stratum_units)
        return false;
    plan->units[unit->parent].stratum_units -= unit->joined_units;
    return true;
}

static enum ss_status settle_nested(struct ss_plan *plan, const uint64_t *lines,
                                    struct ss_error *err)
{
    for (size_t i = 0; i < plan->count; i++)
        if (!joins(plan, i))
            return ss_fail_at(err, plan->name, lines[i],
                              "the row does not follow from the strata before it; a stratified "
                              "plan may lose rows only from its end, so make it again");
    plan->population = plan->units[0].joined_units;
    ss_plan_weigh_nested(plan);
    return SS_OK;
}

/* Each stratum's facts are kept at the index of its first row. */
struct strata {
    size_t *first_of_row;
    uint64_t *drawn;
    size_t count;
    double units; /* in all of them, or 0 if unknown */
};

static enum ss_status gather(const struct ss_plan *plan, const uint64_t *lines,
                             struct strata *strata, struct ss_error *err)
{
    struct ss_map first_of = {0};
    enum ss_status status = SS_OK;
    for (size_t i = 0; i < plan->count; i++) {
        const struct ss_plan_unit *unit = &plan->units[i];
        uint64_t *slot = ss_map_put(&first_of, unit->stratum);
        *slot = *slot ? *slot : i + 1;
        size_t first = strata->first_of_row[i] = *slot - 1;
        if (unit->stratum_units != plan->units[first].stratum_units)
            SS_CHECK(ss_fail_at(err, plan->name, lines[i],
                                "stratum_units differs from line %" PRIu64
                                ", which is of the same stratum; make them agree",
                                lines[first]));
        if (!unit->stratum_units != !plan->units[0].stratum_units)
            SS_CHECK(ss_fail_at(err, plan->name, lines[unit->stratum_units ? 0 : i],
                                "stratum_units is 0 or empty; give it for every stratum or none"));
        if (++strata->drawn[first] > unit->stratum_units && unit->stratum_units)
            SS_CHECK(ss_fail_at(err, plan->name, lines[i],
                                "the stratum has more rows than its %" PRIu64
                                " stratum_units; give its size in the whole workload",
                                unit->stratum_units));
        strata->count += first == i;
        strata->units += first == i ? (double)unit->stratum_units : 0;
    }
done:
    ss_map_clear(&first_of);
    return status;
}

/* The first row whose weight is not in proportion to its stratum's size, divided among the
 * stratum's rows or not; `count` if there is none. */
static size_t first_misfit(const struct ss_plan *plan, const struct strata *strata, double sum,
                           bool divided)
{
    double due_sum = divided ? strata->units : 0;
    for (size_t i = 0; !divided && i < plan->count; i++)
        due_sum += (double)plan->units[i].stratum_units;
    for (size_t i = 0; i < plan->count; i++) {
        double share = divided ? (double)strata->drawn[strata->first_of_row[i]] : 1;
        double due = (double)plan->units[i].stratum_units / share / due_sum;
        if (fabs(plan->units[i].weight / sum - due) > 0.01 * due + 0.0006)
            return i;
    }
    return plan->count;
}

static enum ss_status settle_weights(struct ss_plan *plan, const uint64_t *lines,
                                     const struct strata *strata, bool has_weights,
                                     struct ss_error *err)
{
    double sum = 0;
    for (size_t i = 0; i < plan->count; i++)
        sum += plan->units[i].weight;
    if (!(sum > 0))
        return ss_fail_at(err, plan->name, lines[0], "every weight is 0; give each unit its share");

    bool by_size = strata->units > 0, single = strata->count == plan->count;
    size_t misfit = by_size && has_weights ? first_misfit(plan, strata, sum, true) : plan->count;
    if (misfit < plan->count && single)
        by_size = false;
    else if (misfit < plan->count && first_misfit(plan, strata, sum, false) < plan->count)
        ss_warn("%s:%" PRIu64 ": the weight does not match stratum_units and the stratum's rows; "
                "going by those",
                plan->name, lines[misfit]);
    plan->weighs_insns = single && !by_size && plan->count > 1;

    /* Weights that fall short of 1 tell of strata that were left out, which estimates report. */
    double covered = strata->count > 1 && sum < 1 - SS_WEIGHT_TOLERANCE && single ? sum : 1;
    if (by_size && (double)plan->population > strata->units)
        covered = strata->units / (double)plan->population;
    for (size_t i = 0; i < plan->count; i++) {
        struct ss_plan_unit *unit = &plan->units[i];
        double drawn = (double)strata->drawn[strata->first_of_row[i]];
        unit->weight = covered * (by_size ? (double)unit->stratum_units / drawn / strata->units
                                          : unit->weight / sum);
    }
    return SS_OK;
}

enum ss_status ss_plan_settle(struct ss_plan *plan, uint64_t *lines, bool has_weights,
                              struct ss_error *err)
{
    restore_order(plan, lines);
    if (plan->nested)
        return settle_nested(plan, lines, err);

    struct strata strata = {SS_NEW(size_t, plan->count), SS_NEW(uint64_t, plan->count), 0, 0};
    enum ss_status status;
    SS_CHECK(gather(plan, lines, &strata, err));
    status = settle_weights(plan, lines, &strata, has_weights, err);
done:
    free(strata.first_of_row);
    free(strata.drawn);
    return status;
}
