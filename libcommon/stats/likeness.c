#include "stats/likeness.h"

#include "stats/vector.h"

#include <math.h>

/* A unit's nearest is sought among this many on each side, in the order of the cuts. */
enum { NEIGHBOURS = 32 };

/* A power of 1 would trust the profile's distances wholly, and 0 not at all. The finer the strata,
 * the more of what is left within them is what the profile cannot see. It sees less of a speedup
 * than of cycles, since it knows nothing of how the two designs differ. */
static const double MOST_TRUST = 0.5, CYCLES_INSIGHT = 4, SPEEDUP_INSIGHT = 2;

static double trust_in(const struct ss_sample *sample, double insight)
{
    return fmin(MOST_TRUST, insight / sqrt((double)sample->count));
}

/* The sample's indices, with each stratum beside the one that it was cut from. */
static size_t *order_by_cuts(const struct ss_sample *sample)
{
    const struct ss_plan *plan = sample->plan;
    size_t *next = SS_NEW(size_t, plan->count), *place = SS_NEW(size_t, plan->count);
    size_t *order = SS_NEW(size_t, sample->count);
    for (size_t row = 1; row < plan->count; row++) {
        next[row] = next[plan->units[row].parent];
        next[plan->units[row].parent] = row;
    }
    for (size_t i = 0; i < sample->count; i++)
        place[sample->rows[i]] = i + 1;
    for (size_t row = 0, n_placed = 0; n_placed < sample->count; row = next[row])
        if (place[row])
            order[n_placed++] = place[row] - 1;
    free(place);
    free(next);
    return order;
}

/* Each unit's squared distance from the nearest other. */
static void find_nearest(const struct ss_sample *sample, double *nearest)
{
    size_t width = sample->plan->predictor_names.count, n_quads = ss_quads_for(width);
    size_t *order = order_by_cuts(sample);
    ss_quad *points = SS_NEW(ss_quad, sample->count * n_quads);
    for (size_t k = 0; k < sample->count; k++) {
        size_t i = order[k];
        ss_quad *point = points + k * n_quads;
        for (size_t d = 0; d < width; d++)
            point[d / SS_QUAD][d % SS_QUAD] =
                (float)sample->plan->predictors[sample->rows[i] * width + d];
        nearest[i] = INFINITY;
        for (size_t other = k - SS_MIN(k, NEIGHBOURS); other < k; other++) {
            double squared = ss_quads_squared_distance(point, points + other * n_quads, n_quads);
            nearest[i] = SS_MIN(nearest[i], squared);
            nearest[order[other]] = SS_MIN(nearest[order[other]], squared);
        }
    }
    free(points);
    free(order);
}

struct ss_residual_share *ss_residual_shares(const struct ss_sample *sample)
{
    struct ss_residual_share *shares = SS_NEW(struct ss_residual_share, sample->count);
    double *nearest = SS_NEW(double, sample->count);
    find_nearest(sample, nearest);
    for (size_t i = 0; i < sample->count; i++) {
        const struct ss_plan_unit *unit = &sample->plan->units[sample->rows[i]];
        double noise = unit->roughness * unit->roughness;
        double within = noise + unit->stratum_scatter * unit->stratum_scatter;
        double ratio = within / (noise + nearest[i]);
        shares[i].of_cycles = pow(ratio, trust_in(sample, CYCLES_INSIGHT));
        shares[i].of_speedup = pow(ratio, trust_in(sample, SPEEDUP_INSIGHT));
    }
    free(nearest);
    return shares;
}
