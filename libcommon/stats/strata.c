#include "stats/strata.h"

#include "base/random.h"
#include "stats/bisect.h"

#include <math.h>
#include <string.h>

/* The first round is the best balanced of this many draws. */
enum { BALANCING_DRAWS = 64 };

/* In real programs, about this share of the variance that the space suggests is left once the
 * regression has done its work. It serves only to forecast. */
static const double UNEXPLAINED = 0.5;

/* A run of `line`. Cut number c, from 1, turns a piece into the pieces 2c - 1 and 2c. */
struct piece {
    size_t start, count;
    struct ss_set_traits traits;
    size_t cut_by; /* 0 if it is whole */
};

struct cut {
    size_t piece;
    double spread; /* the relative standard error to expect after it */
};

struct ss_strata {
    struct ss_space space;
    size_t *line;       /* the units, each piece's together */
    size_t *first_line; /* the same after the first round's cuts, whatever follows them */
    struct piece *pieces;
    struct cut *cuts; /* the first stands for the uncut workload */
    size_t count;     /* of cuts; at least a first round's, which is drawn as a whole */
    size_t n_planned; /* of those */
};

/* The pieces that can still be cut, as a heap with the highest priority on top. */
struct queue {
    const struct piece *pieces;
    size_t *items, count;
};

static bool goes_first(const struct queue *queue, size_t a, size_t b)
{
    double first = queue->pieces[a].traits.priority, second = queue->pieces[b].traits.priority;
    return first > second || (first == second && a < b);
}

static void push(struct queue *queue, size_t piece)
{
    size_t at = queue->count++;
    for (; at && goes_first(queue, piece, queue->items[(at - 1) / 2]); at = (at - 1) / 2)
        queue->items[at] = queue->items[(at - 1) / 2];
    queue->items[at] = piece;
}

static size_t pop(struct queue *queue)
{
    size_t top = queue->items[0], last = queue->items[--queue->count], at = 0;
    for (size_t child; (child = 2 * at + 1) < queue->count; at = child) {
        child += child + 1 < queue->count &&
                 goes_first(queue, queue->items[child + 1], queue->items[child]);
        if (!goes_first(queue, queue->items[child], last))
            break;
        queue->items[at] = queue->items[child];
    }
    queue->items[at] = last;
    return top;
}

/* What the piece adds to the variance of the workload's total. */
static double variance_of(const struct piece *piece)
{
    double count = (double)piece->count;
    return UNEXPLAINED * count *
           (count * piece->traits.scatter + (count - 1) * piece->traits.noise);
}

static double add_piece(struct ss_strata *strata, size_t index, size_t start, size_t count,
                        struct queue *queue)
{
    strata->pieces[index] =
        (struct piece){start, count, ss_set_traits(&strata->space, strata->line + start, count), 0};
    if (count > 1)
        push(queue, index);
    return variance_of(&strata->pieces[index]);
}

struct ss_strata *ss_strata_new(const struct ss_description *description, size_t n_strata)
{
    struct ss_strata *strata = SS_NEW(struct ss_strata, 1);
    size_t population = description->population;
    size_t count = SS_MIN(SS_MAX(n_strata, SS_FIRST_ROUND_UNITS), population);
    *strata = (struct ss_strata){.space = ss_space_new(description),
                                 .line = SS_NEW(size_t, population),
                                 .first_line = SS_NEW(size_t, population),
                                 .pieces = SS_NEW(struct piece, 2 * count),
                                 .cuts = SS_NEW(struct cut, count),
                                 .count = count,
                                 .n_planned = n_strata};
    struct queue queue = {strata->pieces, SS_NEW(size_t, count), 0};
    for (size_t i = 0; i < population; i++)
        strata->line[i] = i;
    double variance = add_piece(strata, 0, 0, population, &queue);
    strata->cuts[0].spread = sqrt(variance) / (double)population;
    for (size_t c = 1; c < count; c++) {
        size_t index = pop(&queue);
        struct piece *piece = &strata->pieces[index];
        size_t first = ss_bisect(&strata->space, strata->line + piece->start, piece->count);
        piece->cut_by = c;
        variance -= variance_of(piece);
        variance += add_piece(strata, 2 * c - 1, piece->start, first, &queue);
        variance += add_piece(strata, 2 * c, piece->start + first, piece->count - first, &queue);
        strata->cuts[c] =
            (struct cut){index, queue.count ? sqrt(fmax(variance, 0)) / (double)population : 0};
        if (c + 1 == SS_MIN(count, SS_FIRST_ROUND_UNITS))
            memcpy(strata->first_line, strata->line, population * sizeof *strata->line);
    }
    free(queue.items);
    return strata;
}

static size_t lowest_in(const struct ss_strata *strata, const struct piece *piece,
                        const uint64_t *lots)
{
    const size_t *units = strata->line + piece->start;
    size_t lowest = units[0];
    for (size_t i = 1; i < piece->count; i++)
        lowest = lots[units[i]] < lots[lowest] ? units[i] : lowest;
    return lowest;
}

/* Draws a unit from each piece, and gives how far their weighted points are from adding up to 0. */
static double draw_once(const struct ss_strata *strata, const struct piece *const *pieces,
                        size_t count, gsl_rng *rng, size_t *units)
{
    const struct ss_space *space = &strata->space;
    ss_quad gap[SS_SPACE_MAX_QUADS] = {{0}};
    for (size_t i = 0; i < count; i++) {
        units[i] =
            strata->first_line[pieces[i]->start + gsl_rng_uniform_int(rng, pieces[i]->count)];
        ss_quads_add(gap, ss_space_point(space, units[i]), (float)pieces[i]->count, space->n_quads);
    }
    return ss_quads_dot(gap, gap, space->n_quads);
}

/* Rejective sampling. A first round has too few units to learn every slope of the regression, so
 * it is chosen to need little correction. Its units then get their pieces' lowest lots. */
static void balance_first_round(const struct ss_strata *strata, gsl_rng *rng, uint64_t *lots)
{
    const struct piece *pieces[SS_FIRST_ROUND_UNITS];
    size_t units[SS_FIRST_ROUND_UNITS], best[SS_FIRST_ROUND_UNITS], count = 0;
    size_t n_cuts = SS_MIN(strata->count, SS_FIRST_ROUND_UNITS);
    for (size_t p = 0; p < 2 * n_cuts - 1; p++)
        if (!strata->pieces[p].cut_by || strata->pieces[p].cut_by >= n_cuts)
            pieces[count++] = &strata->pieces[p];
    double least = draw_once(strata, pieces, count, rng, best);
    for (int draw = 1; draw < BALANCING_DRAWS; draw++) {
        double gap = draw_once(strata, pieces, count, rng, units);
        if (gap < least)
            memcpy(best, units, count * sizeof *best);
        least = fmin(least, gap);
    }
    for (size_t i = 0; i < count; i++) {
        size_t lowest = lowest_in(strata, pieces[i], lots);
        uint64_t lot = lots[lowest];
        lots[lowest] = lots[best[i]];
        lots[best[i]] = lot;
    }
}

/* Every unit draws a lot, and a piece is represented by its lowest. That makes each piece's unit a
 * random choice, and leaves it in place when the piece is cut. */
static size_t *draw_winners(const struct ss_strata *strata, gsl_rng *rng)
{
    size_t n_pieces = 2 * strata->count - 1;
    size_t *winners = SS_NEW(size_t, n_pieces);
    uint64_t *lots = SS_NEW(uint64_t, strata->space.count), key = gsl_rng_get(rng);
    for (size_t unit = 0; unit < strata->space.count; unit++)
        lots[unit] = ss_mix64(ss_mix64(key) + unit);
    balance_first_round(strata, rng, lots);
    for (size_t p = n_pieces; p-- > 0;) {
        size_t c = strata->pieces[p].cut_by;
        if (c)
            winners[p] =
                winners[lots[winners[2 * c - 1]] < lots[winners[2 * c]] ? 2 * c - 1 : 2 * c];
        else
            winners[p] = lowest_in(strata, &strata->pieces[p], lots);
    }
    free(lots);
    return winners;
}

/* To digits that a file keeps, so that a plan gives the same answer before and after saving. */
static double rounded(double value)
{
    return round(value * 1e7) / 1e7 + 0.0;
}

static void add_predictors(const struct ss_space *space, struct ss_plan *plan)
{
    size_t width = space->names.count;
    for (size_t d = 0; d < width; d++)
        ss_strings_add(&plan->predictor_names, space->names.items[d]);
    plan->predictors = SS_NEW(double, plan->count *width);
    for (size_t i = 0; i < plan->count; i++)
        for (size_t d = 0; d < width; d++)
            plan->predictors[i * width + d] =
                rounded(ss_space_values(space, plan->units[i].unit)[d]);
}

void ss_strata_draw(const struct ss_strata *strata, gsl_rng *rng, struct ss_plan *plan)
{
    size_t *winners = draw_winners(strata, rng);
    size_t *stratum_of = SS_NEW(size_t, 2 * strata->count);
    for (size_t c = 0; c < strata->n_planned; c++) {
        size_t old = strata->cuts[c].piece, fresh = 0, kept = 0;
        if (c) {
            fresh = winners[2 * c] == winners[old] ? 2 * c - 1 : 2 * c;
            kept = 4 * c - 1 - fresh;
            stratum_of[2 * c - 1] = stratum_of[2 * c] = stratum_of[old];
            stratum_of[fresh] = c;
        }
        ss_plan_add(plan, (struct ss_plan_unit){
                              .unit = winners[fresh],
                              .stratum = c,
                              .parent = stratum_of[old],
                              .joined_units = strata->pieces[fresh].count,
                              .roughness = rounded(strata->space.roughness[winners[fresh]]),
                              .scatter = rounded(sqrt(strata->pieces[fresh].traits.scatter)),
                              .parent_scatter = rounded(sqrt(strata->pieces[kept].traits.scatter)),
                              .spread = rounded(strata->cuts[c].spread)});
    }
    plan->nested = true;
    ss_plan_weigh_nested(plan);
    add_predictors(&strata->space, plan);
    free(stratum_of);
    free(winners);
}

void ss_strata_free(struct ss_strata *strata)
{
    if (!strata)
        return;
    ss_space_clear(&strata->space);
    free(strata->line);
    free(strata->first_line);
    free(strata->pieces);
    free(strata->cuts);
    free(strata);
}
