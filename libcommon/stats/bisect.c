#include "stats/bisect.h"

#include <math.h>
#include <string.h>

/* The main axis is found from at most this many units, in this many steps. */
enum { AXIS_UNITS = 512, AXIS_STEPS = 6 };

/* Sums over a set of units, taken from a centre so that little is lost to rounding. */
struct sums {
    double count, squares, noise;
    double totals[SS_MAX_PREDICTORS];
};

struct ranked {
    double along;
    size_t unit;
};

static void add_unit(struct sums *sums, const struct ss_space *space, size_t unit,
                     const double *centre, double sign)
{
    const float *point = ss_space_point(space, unit);
    double squares = 0;
    for (size_t d = 0; d < space->n_dims; d++) {
        double offset = point[d] - centre[d];
        sums->totals[d] += sign * offset;
        squares += offset * offset;
    }
    sums->count += sign;
    sums->squares += sign * squares;
    sums->noise += sign * space->roughness[unit] * space->roughness[unit];
}

static double dot(const double *a, const double *b, size_t n_dims)
{
    double sum = 0;
    for (size_t d = 0; d < n_dims; d++)
        sum += a[d] * b[d];
    return sum;
}

static double variance_of(const struct sums *sums, size_t n_dims)
{
    return fmax(0, sums->count * sums->squares - dot(sums->totals, sums->totals, n_dims)) +
           (sums->count - 1) * sums->noise;
}

static void sum_up(const struct ss_space *space, const size_t *units, size_t count,
                   const double *centre, struct sums *sums)
{
    *sums = (struct sums){0};
    for (size_t i = 0; i < count; i++)
        add_unit(sums, space, units[i], centre, 1);
}

static void find_centre(const struct ss_space *space, const size_t *units, size_t count,
                        double *centre)
{
    memset(centre, 0, space->n_dims * sizeof *centre);
    for (size_t i = 0; i < count; i++)
        for (size_t d = 0; d < space->n_dims; d++)
            centre[d] += ss_space_point(space, units[i])[d];
    for (size_t d = 0; d < space->n_dims; d++)
        centre[d] /= (double)count;
}

double ss_draw_variance(const struct ss_space *space, const size_t *units, size_t count)
{
    double centre[SS_MAX_PREDICTORS];
    struct sums sums;
    find_centre(space, units, count, centre);
    sum_up(space, units, count, centre, &sums);
    return variance_of(&sums, space->n_dims);
}

static void offset_of(const struct ss_space *space, size_t unit, const double *centre,
                      double *offset)
{
    for (size_t d = 0; d < space->n_dims; d++)
        offset[d] = ss_space_point(space, unit)[d] - centre[d];
}

static void point_at_farthest(const struct ss_space *space, const size_t *units, size_t count,
                              const double *centre, double *axis)
{
    double offset[SS_MAX_PREDICTORS], longest = -1;
    size_t farthest = 0;
    for (size_t i = 0; i < count; i++) {
        offset_of(space, units[i], centre, offset);
        double length = dot(offset, offset, space->n_dims);
        if (length > longest) {
            longest = length;
            farthest = i;
        }
    }
    offset_of(space, units[farthest], centre, axis);
}

/* Power iteration. */
static void turn_to_main_axis(const struct ss_space *space, const size_t *units, size_t count,
                              const double *centre, double *axis)
{
    for (int step = 0; step < AXIS_STEPS; step++) {
        double next[SS_MAX_PREDICTORS] = {0}, offset[SS_MAX_PREDICTORS];
        for (size_t i = 0; i < count; i += 1 + count / AXIS_UNITS) {
            offset_of(space, units[i], centre, offset);
            double along = dot(offset, axis, space->n_dims);
            for (size_t d = 0; d < space->n_dims; d++)
                next[d] += along * offset[d];
        }
        double length = sqrt(dot(next, next, space->n_dims));
        for (size_t d = 0; length > 0 && d < space->n_dims; d++)
            axis[d] = next[d] / length;
    }
}

static int compare_ranked(const void *a, const void *b)
{
    const struct ranked *first = a, *second = b;
    if (first->along != second->along)
        return first->along < second->along ? -1 : 1;
    return (first->unit > second->unit) - (first->unit < second->unit);
}

static void rank_along(const struct ss_space *space, const size_t *units, size_t count,
                       const double *axis, struct ranked *ranked)
{
    for (size_t i = 0; i < count; i++) {
        ranked[i] = (struct ranked){0, units[i]};
        for (size_t d = 0; d < space->n_dims; d++)
            ranked[i].along += axis[d] * ss_space_point(space, units[i])[d];
    }
    qsort(ranked, count, sizeof *ranked, compare_ranked);
}

/* Gives the best cut if it beats `least_variance`, which it then lowers; else 0. */
static size_t best_cut(const struct ss_space *space, const struct ranked *ranked, size_t count,
                       const double *centre, struct sums after, double *least_variance)
{
    struct sums before = {0};
    size_t best = 0;
    for (size_t cut = 1; cut < count; cut++) {
        add_unit(&before, space, ranked[cut - 1].unit, centre, 1);
        add_unit(&after, space, ranked[cut - 1].unit, centre, -1);
        double variance = variance_of(&before, space->n_dims) + variance_of(&after, space->n_dims);
        if (variance < *least_variance) {
            *least_variance = variance;
            best = cut;
        }
    }
    return best;
}

/* Tries two axes: towards the farthest unit, which sets rare ones apart, and the main one. */
size_t ss_bisect(const struct ss_space *space, size_t *units, size_t count)
{
    double centre[SS_MAX_PREDICTORS], axis[SS_MAX_PREDICTORS], least_variance = INFINITY;
    struct ranked *ranked = SS_NEW(struct ranked, count);
    struct sums all;
    size_t chosen = count / 2;
    find_centre(space, units, count, centre);
    sum_up(space, units, count, centre, &all);
    point_at_farthest(space, units, count, centre, axis);
    for (int attempt = 0; attempt < 2; attempt++) {
        if (attempt)
            turn_to_main_axis(space, units, count, centre, axis);
        rank_along(space, units, count, axis, ranked);
        size_t cut = best_cut(space, ranked, count, centre, all, &least_variance);
        for (size_t i = 0; cut && i < count; i++)
            units[i] = ranked[i].unit;
        chosen = cut ? cut : chosen;
    }
    free(ranked);
    return chosen;
}
